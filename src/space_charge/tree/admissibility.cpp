#include "space_charge/tree/admissibility.hpp"

#include <limits>

namespace hornbeam::space_charge {

namespace {

// Set so that a Gaussian's error is a third of the tolerance, which leaves room for harder beams.
constexpr double share_of_one_interaction = 0.3;
// Of a weak field, such as that in a halo, the absolute budget alone would leave nothing.
constexpr double largest_error_in_tolerances = 100;
constexpr double largest_relative_error = 0.1;
constexpr double nodes_per_target = 0.9;  // at most; beyond that the targets themselves are cheaper

/// Errors add in quadrature. A large cluster's interactions are few for each of its particles, so it is cheap
/// to make them accurate, and the total then does not grow with the depth of the tree.
double share_of_budget(const Cluster& target) {
  return share_of_one_interaction * std::pow(32.0 / std::max(target.count, 8U), 0.35);
}

}  // namespace

Admissibility::Admissibility(const Cluster& target, const PairLaw& law, const ErrorBudget& budget,
                             bool is_sharpened)
    : box_(target.box),
      radius_squared_(target.box.radius_squared()),
      allowed_error_(share_of_budget(target) * budget.absolute),
      relative_squared_(budget.relative * budget.relative),
      relative_cap_squared_(
          std::pow(std::min(largest_relative_error, largest_error_in_tolerances * budget.relative), 2)),
      top_degree_(budget.top_degree),
      has_shapes_(!law.shapes.empty()),
      is_sharpened_(is_sharpened) {
  // Rounding a coordinate moves it by up to 6e-8 of the radius, and a close pair can dominate the error.
  const double resolution = 3e-7 / budget.relative;
  least_single_gap_squared_ =
      budget.allow_single_precision && radius_squared_ < single_range_squared
          ? std::max(resolution * resolution * radius_squared_, 1 / single_range_squared) -
                law.softening * law.softening
          : std::numeric_limits<double>::infinity();

  const BoxProportions proportions(box_, top_degree_ + 1);
  const std::size_t highest = highest_degree_within(nodes_per_target * target.count, top_degree_);
  for (std::size_t degree = 1; degree <= highest; ++degree) {
    by_degree_.append(proportions.interpolation_error_squared(node_set(degree)));
  }
}

}  // namespace hornbeam::space_charge
