#pragma once

#include <cmath>
#include <vector>

#include "core/frame.hpp"
#include "space_charge/shapes/parts.hpp"

namespace hornbeam::space_charge {

/// Kinds of uniform ellipsoid, in order of the cost of their fields.
enum class ShapeKind {
  sphere,
  disc,  ///< the two longer axes are equal
  rod,   ///< the two shorter axes are equal
  ellipsoid,
};

/// A macroparticle of the mean-field model.
struct ParticleShape {
  ShapeKind kind = ShapeKind::sphere;
  Vec3 momentum;   ///< gamma beta of the frame in which the rest is given
  Frame axes;      ///< its origin is the centre of the part, in the laboratory
  Vec3 semi_axes;  ///< m, in descending order
};

struct LocalShapes {
  Parts parts;
  std::vector<ParticleShape> of_part;  ///< empty for points
  /// For each particle, the factor by which the shapes that it feels are shrunk; empty if that is 1 for all.
  std::vector<double> sharpening;
};

/// Gives each part of the beam the shape that has the part's proportions in its rest frame, and overlaps a
/// few neighbours. There are none if no part has a size.
/// `gap` is from the cathode to the anode, m, and infinite without either.
LocalShapes choose_shapes(const Charges& charges, bool with_cathode, Communicator& ranks,
                          double gap = HUGE_VAL);

}  // namespace hornbeam::space_charge
