#pragma once

#include <optional>

#include "space_charge/particle_shape.hpp"
#include "space_charge/points.hpp"

namespace hornbeam::space_charge {

/// A macroparticle's shape in the units of a BeamFrame.
struct ShapeLaw {
  /// The field may have a relative error of `relative_error`.
  ShapeLaw(ShapeKind shape_kind, const Triple& semi_axes_in_frame, double relative_error);

  ShapeKind kind;
  Triple semi_axes;
  double precision;
  Triple focal_semi_axes{};  ///< of the line or ellipse on which the outer field is singular
  double far_squared = 0;    ///< beyond this squared distance, the quadrupole term is enough
};

/// How a source acts on a target, in the units of a BeamFrame.
struct PairLaw {
  double gamma = 1;  ///< of the frame
  double beta = 0;
  bool comoving = false;  ///< all sources are points that move with the frame, so H is zero
  double softening = 0;
  std::optional<ShapeLaw> shape;

  /// In single precision the fields of discs and rods come from fits that err by 4e-5.
  [[nodiscard]] bool allows_single_precision() const {
    return !shape || shape->precision >= 4e-5 ||
           (shape->kind != ShapeKind::disc && shape->kind != ShapeKind::rod);
  }
};

}  // namespace hornbeam::space_charge
