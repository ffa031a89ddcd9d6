#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>

#include "space_charge/kernels/pair_law.hpp"

namespace hornbeam::space_charge {

/// Single precision holds the kernel at squared distances up to this, and down to its inverse.
inline constexpr double single_range_squared = 1e16;

/// How wrong one pass over the tree may be.
struct ErrorBudget {
  double absolute = 0;  ///< the rms error in S, in the frame's units
  double relative = 0;  ///< of the whole force; it also bounds the errors of weak fields
  bool allow_single_precision = false;
  std::size_t top_degree = 0;
  double bias = 0;         ///< the relative error that all proxies may share
  double image_scale = 1;  ///< of `absolute`, for the images

  [[nodiscard]] ErrorBudget scaled(double absolute_scale) const {
    return {absolute * absolute_scale, relative, allow_single_precision, top_degree, bias, image_scale};
  }

  /// The error in S that one interaction with so many targets may have. Errors add in quadrature. A large
  /// cluster's interactions are few for each of its particles, so it is cheap to make them accurate, and the
  /// total then does not grow with the depth of the tree.
  [[nodiscard]] double for_interaction(std::uint32_t targets) const {
    // Set so that a Gaussian's error is a little under half the tolerance, which leaves room for harder
    // beams.
    constexpr double share = 0.46;
    return share * std::sqrt(32.0 / std::max(targets, 8U)) * absolute;
  }

  /// Pairs that are closer need double precision, if coordinates are taken from the centre of `box`.
  [[nodiscard]] double least_single_gap_squared(const ClusterBox& box, const PairLaw& law) const {
    // Rounding a coordinate moves it by up to 6e-8 of the radius, and a close pair can dominate the error.
    const double resolution = 3e-7 / relative;
    const double radius_squared = box.radius_squared();
    return allow_single_precision && radius_squared < single_range_squared
               ? std::max(resolution * resolution * radius_squared, 1 / single_range_squared) -
                     law.softening * law.softening
               : std::numeric_limits<double>::infinity();
  }
};

}  // namespace hornbeam::space_charge
