#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <limits>
#include <span>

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

/// More proxies than this for each particle or proxy that they replace would not repay their making.
inline constexpr double proxies_per_point = 0.65;

/// c_p^2 for the degrees from 1 to `highest`, over their cost. The sum of the squared errors is least for its
/// cost if each interaction errs in proportion to what it costs.
struct DegreeErrors {
  /// Raises the earlier values where needed, so that a higher degree is never judged worse.
  void append(double error_squared) {
    const auto index = static_cast<std::size_t>(highest++);
    squared[index] =
        static_cast<float>(error_squared * term_count(3) / static_cast<double>(term_count(index + 1)));
    for (std::size_t lower = 0; lower < index; ++lower) {
      squared[lower] = std::max(squared[lower], squared[index]);
    }
  }

  std::array<float, highest_degree> squared{};
  std::int32_t highest = 0;
};

/// The shape of a box, on which c_p depends.
class BoxProportions {
 public:
  BoxProportions(const ClusterBox& box, std::size_t degree);

  /// c_p^2 for targets, or for a single source, anywhere in the box.
  [[nodiscard]] double interpolation_error_squared(std::span<const MissedTerm> missed_terms) const;

  /// c_p^2 for proxies that miss the next moments by `moment_errors`, relative to the charge.
  [[nodiscard]] double proxy_error_squared(const NodeSet& nodes, const double* moment_errors) const;

 private:
  [[nodiscard]] double weight(const MissedTerm& term) const {
    const auto [a, b, c] = term.exponent;
    return term.field_weight * powers_[0][a] * powers_[1][b] * powers_[2][c];
  }

  std::array<std::array<double, highest_degree + 2>, 3> powers_;  ///< of (half width / radius)^2
};

/// What the traversal knows of a source cluster besides its box. Comoving sources need only the first line of
/// the cache.
struct alignas(64) SourceErrors {
  /// From `points` without proxies of its own. The more a cluster takes, the dearer is its accuracy, and the
  /// more it gets of the budget.
  void set_acting_points(double points, std::size_t top_degree);

  /// Needs `reach`. `allowed_error` is that of an interaction with a like cluster.
  void set_blur(const ClusterBox& box, double allowed_error);

  DegreeErrors by_degree;
  float inverse_charge = 0;   ///< of the sum of magnitudes, times that weight; 0 if the cluster has no charge
  std::uint32_t streams = 1;  ///< of its proxies
  bool proxies_within = false;  ///< in this cluster or below it
  bool has_several_shapes = false;
  /// Momenta that differ from the frame's, or across the box, turn (r / d)^2 into scale (r / d)^2 + offset.
  float target_ratio_scale = 1;
  float source_ratio_scale = 1;
  float source_ratio_offset = 0;
  float scatter_error_squared = 0;  ///< times (r / d)^4: from the momenta's scatter about their fit
  float scatter_floor_squared = 0;  ///< the part of that which stays at any distance
  /// Of the momenta about their mean. It is finite only for a leaf that may act as a RigidBody.
  float spread_squared = std::numeric_limits<float>::infinity();
  float acting_points = 0;  ///< about how many proxies and particles it takes to stand for the cluster
  float blur_squared = 0;   ///< is added to the squared distance
  ShapeReach reach;
};

SourceErrors source_errors(double gross_charge, const MomentumModel& model);

/// SourceErrors::spread_squared for a leaf of shaped particles, whose errors may share a relative `bias`.
float rigid_spread_squared(const MomentumStatistics& momenta, const MomentumModel& model, double frame_beta,
                           double bias);

/// The relative error of proxies that stays at any distance, and adds up over clusters.
double momentum_bias(const MomentumModel& model, bool mixed_signs);

}  // namespace hornbeam::space_charge
