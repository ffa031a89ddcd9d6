#pragma once

#include <optional>

#include "space_charge/points.hpp"

namespace hornbeam {

/// The constants of a uniform ellipsoid's field.
struct EllipsoidLaw {
  /// The field may have a relative error of `precision`.
  EllipsoidLaw(const Triple& semi_axes_in_frame, double precision);

  /// A spheroid that encloses the ellipsoid. Its confocal parameter has a closed form and bounds the
  /// ellipsoid's from below.
  struct Spheroid {
    Triple is_short{};  ///< 1 for each of its short axes, otherwise 0
    double short_squared = 0;
    double focal_squared = 0;
  };

  Triple semi_axes;
  Triple focal_semi_axes{};  ///< of the ellipse on which the outer field is singular
  Spheroid oblate;
  Spheroid prolate;
  bool is_oblate = false;   ///< exactly, so that nothing is left to iterate
  bool is_prolate = false;  ///< likewise
  double far_squared = 0;   ///< beyond this squared distance, the quadrupole term is enough
  double root_precision = 0;
  double series_reach_squared = 0;  ///< of Carlson's arguments about their mean, where the series takes over
};

/// How a source acts on a target, in the units of a BeamFrame.
struct PairLaw {
  double gamma = 1;  ///< of the frame
  double beta = 0;
  bool comoving = false;  ///< all sources are points that move with the frame, so H is zero
  double softening = 0;
  std::optional<EllipsoidLaw> shape;
};

}  // namespace hornbeam
