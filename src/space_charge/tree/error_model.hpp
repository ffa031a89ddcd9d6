#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "space_charge/tree/momentum_statistics.hpp"
#include "space_charge/tree/node_set.hpp"

// Interpolation of degree p in a box of radius r, at a distance d from a charge Q, errs by about
// c_p (r / d)^(p + 1) Q / d^2. Everything here is squared, which saves the roots.
namespace hornbeam::space_charge {

/// The highest degree, up to `top_degree`, that has at most `count` nodes; 0 if there is none.
inline std::size_t highest_degree_within(double count, std::size_t top_degree) {
  std::size_t degree = 0;
  while (degree < top_degree && static_cast<double>(term_count(degree + 1)) <= count) {
    ++degree;
  }
  return degree;
}

/// c_p^2 for the degrees from 1 to `highest`.
struct DegreeErrors {
  /// Raises the earlier values where needed, so that a higher degree is never judged worse.
  void append(double error_squared) {
    squared[highest++] = static_cast<float>(error_squared);
    for (std::size_t lower = 0; lower + 1 < highest; ++lower) {
      squared[lower] = std::max(squared[lower], squared[highest - 1]);
    }
  }

  /// The lowest degree whose relative error is allowed at the ratio r / d < 1; 0 if there is none.
  [[nodiscard]] std::size_t lowest_allowed(double ratio_squared, double allowed_squared,
                                           std::size_t top_degree) const {
    std::size_t degree = 1;
    double power = ratio_squared;
    for (std::size_t i = 0; i < top_degree; ++i) {
      power *= ratio_squared;
      degree += squared[i] * power > allowed_squared ? 1 : 0;
    }
    return degree <= highest && ratio_squared < 1 ? degree : 0;
  }

  std::array<float, highest_degree> squared{};
  std::uint32_t highest = 0;
};

/// The shape of a box, on which c_p depends.
class BoxProportions {
 public:
  BoxProportions(const ClusterBox& box, std::size_t degree);

  /// c_p^2 for targets, or for a single source, anywhere in the box.
  [[nodiscard]] double interpolation_error_squared(const NodeSet& nodes) const;

  /// c_p^2 for proxies that miss the next moments by `moment_errors`, relative to the charge.
  [[nodiscard]] double proxy_error_squared(const NodeSet& nodes, const double* moment_errors) const;

 private:
  [[nodiscard]] double weight(const MissedTerm& term) const {
    const auto [a, b, c] = term.exponent;
    return term.field_weight * powers_[0][a] * powers_[1][b] * powers_[2][c];
  }

  std::array<std::array<double, highest_degree + 2>, 3> powers_;  ///< of (half width / radius)^2
};

/// What the traversal knows of a source cluster besides its box.
struct SourceErrors {
  DegreeErrors by_degree;
  float inverse_charge = 0;  ///< of the sum of magnitudes; 0 if the cluster has no charge
  /// Momenta that differ from the frame's, or across the box, turn (r / d)^2 into scale (r / d)^2 + offset.
  float target_ratio_scale = 1;
  float source_ratio_scale = 1;
  float source_ratio_offset = 0;
  float scatter_error_squared = 0;  ///< times (r / d)^4: from the momenta's scatter about their fit
  bool proxies_within = false;      ///< in this cluster or below it
  bool has_several_shapes = false;
  ShapeReach reach;
};

SourceErrors source_errors(double gross_charge, const MomentumModel& model);

/// The relative error of proxies that stays at any distance, and adds up over clusters.
double momentum_bias(const MomentumModel& model, bool mixed_signs);

}  // namespace hornbeam::space_charge
