#pragma once

#include <array>
#include <cstddef>
#include <span>

#include "space_charge/points.hpp"
#include "space_charge/shapes/covariance.hpp"

namespace hornbeam::space_charge {

/// A grid of Gauss-Hermite nodes along the principal axes of some momenta. Interpolation on it is what is
/// exact for the most moments if they are Gaussian, and still converges if they are not.
class MomentumNodes {
 public:
  static constexpr std::size_t most_per_axis = 5;

  /// Along each axis, the fewest nodes that leave a Gaussian's mean field a relative error of `bias`.
  MomentumNodes(const PrincipalAxes& scatter, double bias);

  /// Zero if no grid is fine enough.
  [[nodiscard]] std::size_t size() const { return counts_[0] * counts_[1] * counts_[2]; }

  [[nodiscard]] Vec3 node(std::size_t index) const;

  /// The rms relative error in the field of a single particle.
  [[nodiscard]] double single_error() const;

  /// Shares each charge between the nodes by their Lagrange polynomials. `shares` gets a row for each node,
  /// and rows begin `stride` apart.
  void share_out(const PointSpan& momenta, const double* charge, double* shares, std::size_t stride) const;

 private:
  std::array<Vec3, 3> axes_;
  Triple sizes_;
  std::array<std::size_t, 3> counts_{};
};

}  // namespace hornbeam::space_charge
