#include "study/error_estimate.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <numeric>

namespace hornbeam::study {
namespace {

/// That of Roache's grid convergence index, for three or more levels.
constexpr double safety_factor = 1.25;
/// That of sampling noise in the count, and of a first-order method in the accuracy.
constexpr double assumed_order = 0.5;
constexpr double slowest_order = 0.2;

/// The order that each three neighbouring rungs show. Empty unless all changes have one sign.
std::vector<double> observed_orders(const std::vector<Rung>& rungs, double rounding) {
  std::vector<double> orders;
  for (std::size_t i = 2; i < rungs.size(); ++i) {
    const double earlier = rungs[i - 1].value - rungs[i - 2].value;
    const double later = rungs[i].value - rungs[i - 1].value;
    if (!(std::abs(later) > rounding && earlier / later > 0)) {
      return {};
    }
    orders.push_back(std::log(earlier / later) / std::log(rungs[i - 1].coarseness / rungs[i].coarseness));
  }
  return orders;
}

/// The error at the deck's setting, if errors go as coarseness^order and `rung` differs from `finest` by it.
double implied_error(const Rung& rung, const Rung& finest, double order) {
  return (rung.value - finest.value) /
         (std::pow(rung.coarseness, order) - std::pow(finest.coarseness, order));
}

}  // namespace

ErrorEstimate estimate_error(const std::vector<Rung>& rungs, double rounding) {
  const double own = std::ranges::find(rungs, 1.0, &Rung::coarseness)->value;
  std::vector<Rung> known;
  std::ranges::copy_if(rungs, std::back_inserter(known),
                       [](const Rung& r) { return std::isfinite(r.value); });
  // A value that a finer run lacks, as on a screen that it missed, cannot be vouched for.
  if (known.size() < 2 || !std::isfinite(own + rungs.back().value)) {
    return {.error = std::nan("")};
  }
  const Rung& finest = known.back();
  ErrorEstimate estimate{.correction = finest.value - own};

  // The finest run is taken to be no farther from the limit than from the one before.
  const double last_change = std::abs(finest.value - known[known.size() - 2].value);
  double distance = last_change;
  for (auto rung = known.rbegin(); rung != known.rend() && rung->coarseness < 1; ++rung) {
    distance = std::max(distance, std::abs(rung->value - finest.value));
    estimate.finer_errors.insert(estimate.finer_errors.begin(),
                                 {rung->coarseness, distance + (rung == known.rbegin() ? 0 : last_change)});
  }

  // A single order can always be fitted, so it takes two to bear one out.
  double order = assumed_order;
  if (const auto orders = observed_orders(rungs, rounding); orders.size() >= 2) {
    estimate.order = std::reduce(orders.begin(), orders.end()) / static_cast<double>(orders.size());
    const auto [least, most] = std::ranges::minmax(orders);
    if (least >= slowest_order && most <= 1.35 * least) {
      const double remainder =
          -implied_error(known[known.size() - 2], finest, least) * std::pow(finest.coarseness, least);
      estimate.error = safety_factor * std::abs(estimate.correction) + 2 * std::abs(remainder);
      estimate.correction += remainder;
      estimate.order = least;
      estimate.is_extrapolated = true;
      return estimate;
    }
    estimate.is_drifting = *estimate.order < slowest_order / 2;
    order = std::clamp(*estimate.order, slowest_order, assumed_order);
  }
  // Two runs may agree by chance, so the largest error that any run implies is taken.
  for (std::size_t i = 0; i + 1 < known.size(); ++i) {
    estimate.error =
        std::max(estimate.error, safety_factor * std::abs(implied_error(known[i], finest, order)));
  }
  return estimate;
}

}  // namespace hornbeam::study
