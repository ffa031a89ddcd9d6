#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "space_charge/beam_frame.hpp"
#include "space_charge/points.hpp"
#include "space_charge/shapes/particle_shape.hpp"

namespace hornbeam::space_charge {

/// Bounds on the shapes of some sources, along the axes and in the units of a BeamFrame. As it is, a point's.
struct ShapeReach {
  std::array<float, 3> inverse_semi_axes_squared{1e37F, 1e37F, 1e37F};  ///< of an ellipsoid around them
  std::array<float, 3> focal_half_widths{};  ///< of the line or ellipse on which the outer field is singular
  float focal_length_squared = 0;
  float thinnest_squared = 0;
  float disc_radius_squared = 0;  ///< zero unless they are discs

  void include(const ShapeReach& other);
};

/// A macroparticle's shape as a BeamFrame sees it. The shape's own coordinates run along its axes, longest
/// first, and their unit is the longest semi-axis in its rest frame.
struct ShapeLaw {
  /// The field may have a relative error of `relative_error`.
  ShapeLaw(const ParticleShape& shape, const BeamFrame& frame, double relative_error);

  ShapeKind kind;
  double size;                 ///< the longest semi-axis, in the frame's unit
  Triple semi_axes;            ///< in the shape's own unit
  std::array<Vec3, 3> axes;    ///< the unit vectors of its coordinates, in the frame's, over `size`
  std::array<Vec3, 3> to_own;  ///< the rows of the inverse of the matrix whose columns are `axes`
  double precision;
  double far_squared;   ///< beyond this squared distance in its own unit, the quadrupole term is enough
  double series_limit;  ///< the spread of its arguments below which a series gives Carlson's integral
  ShapeReach reach;
};

/// How a source acts on a target, in the units of a BeamFrame.
struct PairLaw {
  double gamma = 1;  ///< of the frame
  double beta = 0;
  bool comoving = false;  ///< all sources are points that move with the frame, so H is zero
  double softening = 0;
  std::vector<ShapeLaw> shapes;  ///< for each part of the beam; empty for points
  double precision = 0;          ///< the relative error that a pair may have, besides rounding

  /// Of a FieldSum, that can differ from zero.
  [[nodiscard]] std::size_t components() const { return comoving ? 3 : 6; }

  /// In single precision the fields of discs and rods come from fits that err by 4e-5.
  [[nodiscard]] bool allows_single_precision() const {
    return std::ranges::all_of(shapes, [](const ShapeLaw& shape) {
      return shape.precision >= 4e-5 || (shape.kind != ShapeKind::disc && shape.kind != ShapeKind::rod);
    });
  }
};

}  // namespace hornbeam::space_charge
