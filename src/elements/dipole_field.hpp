#pragma once

#include <memory>
#include <vector>

#include "elements/fringe.hpp"

namespace hornbeam {

/// A plane parallel to y at which a dipole's field has fallen to half.
struct PoleFace {
  Vec3 point;
  Vec3 outward;  ///< a unit vector
};

/// A uniform By behind `faces`, within `extent` and over `width` in x. Hard faces must be the extent's.
std::shared_ptr<const Element> make_dipole_field(double field, const Fringe& fringe,
                                                 std::vector<PoleFace> faces, const Extent& extent,
                                                 const Extent& width = {});

/// `parameters`, and those of a dipole's fringes.
std::vector<Parameter> with_dipole_fringe(std::vector<Parameter> parameters);

}  // namespace hornbeam
