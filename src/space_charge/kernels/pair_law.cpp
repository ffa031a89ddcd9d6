#include "space_charge/kernels/pair_law.hpp"

#include <cmath>

#include "core/kinematics.hpp"

namespace hornbeam::space_charge {
namespace {

float as_float(double value) { return static_cast<float>(std::min(value, 1e37)); }

ShapeReach reach_of(const ShapeLaw& shape, const std::array<Vec3, 3>& axes) {
  // The shape's matrix, the sum of a a^T over its semi-axes a, and the diagonal of that of its focal ellipse.
  std::array<Triple, 3> matrix{};
  Triple focal{};
  double focal_length_squared = 0;
  const double thinnest_squared = std::pow(shape.size * shape.semi_axes[2], 2);
  for (std::size_t k = 0; k < 3; ++k) {
    const Triple axis = as_triple(axes[k]);
    const double squared = std::pow(shape.size * shape.semi_axes[k], 2);
    for (std::size_t i = 0; i < 3; ++i) {
      focal[i] += (squared - thinnest_squared) * axis[i] * axis[i];
      for (std::size_t j = 0; j < 3; ++j) {
        matrix[i][j] += squared * axis[i] * axis[j];
      }
    }
    focal_length_squared =
        std::max(focal_length_squared, (squared - thinnest_squared) * dot(axes[k], axes[k]));
  }
  ShapeReach reach{
      .focal_length_squared = as_float(focal_length_squared),
      .thinnest_squared = as_float(thinnest_squared),
      .disc_radius_squared =
          as_float(shape.kind == ShapeKind::disc ? std::min(dot(axes[0], axes[0]), dot(axes[1], axes[1])) *
                                                       (shape.size * shape.size - thinnest_squared)
                                                 : 0)};
  for (std::size_t i = 0; i < 3; ++i) {
    double bound = 0;  // Gershgorin's, which is exact for an upright shape
    for (std::size_t j = 0; j < 3; ++j) {
      bound += std::abs(matrix[i][j]) * std::sqrt(matrix[i][i] / matrix[j][j]);
    }
    reach.inverse_semi_axes_squared[i] = as_float(1 / bound);
    reach.focal_half_widths[i] = as_float(std::sqrt(focal[i]));
  }
  return reach;
}

}  // namespace

void ShapeReach::include(const ShapeReach& other) {
  for (std::size_t i = 0; i < 3; ++i) {
    inverse_semi_axes_squared[i] = std::min(inverse_semi_axes_squared[i], other.inverse_semi_axes_squared[i]);
    focal_half_widths[i] = std::max(focal_half_widths[i], other.focal_half_widths[i]);
  }
  focal_length_squared = std::max(focal_length_squared, other.focal_length_squared);
  thinnest_squared = std::min(thinnest_squared, other.thinnest_squared);
  disc_radius_squared = std::min(disc_radius_squared, other.disc_radius_squared);
}

ShapeLaw::ShapeLaw(const ParticleShape& shape, const BeamFrame& frame, double relative_error)
    : kind(shape.kind),
      size(shape.semi_axes.x / frame.length_unit()),
      semi_axes(as_triple(shape.semi_axes / shape.semi_axes.x)),
      precision(relative_error),
      // The first term left out is at most 3/7 (focal length / distance)^4.
      far_squared(std::max(1.0, (1 - semi_axes[2] * semi_axes[2]) * std::sqrt(3 / (7 * precision)))),
      // The series errs by about 0.4 (largest relative deviation)^5.
      series_limit(0.75 * std::pow(precision, 0.4)) {
  const Vec3& u = shape.momentum;
  const double gamma = lorentz_factor(u);
  const auto in_frame = [&](const Vec3& at_rest) {
    return frame.offset(at_rest - dot(u, at_rest) / (gamma * (gamma + 1)) * u);
  };
  axes = {in_frame(shape.axes.x_axis), in_frame(shape.axes.y_axis), in_frame(shape.axes.z_axis)};
  const double volume = dot(axes[0], cross(axes[1], axes[2]));
  for (std::size_t k = 0; k < 3; ++k) {
    to_own[k] = cross(axes[(k + 1) % 3], axes[(k + 2) % 3]) / volume;
  }
  // A source may move with its part or, where streams overlap, with the frame.
  const Vec3 longest = axes[0] / norm(axes[0]);
  const Vec3 normal = to_own[2] / norm(to_own[2]);
  reach = reach_of(*this, axes);
  reach.include(reach_of(*this, {longest, cross(normal, longest), normal}));
}

}  // namespace hornbeam::space_charge
