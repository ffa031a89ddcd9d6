#include "io/particles/openpmd_weights.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/units.hpp"

namespace hornbeam::openpmd {
namespace {

double sum_of_magnitudes(std::vector<double> values, Communicator& ranks) {
  std::ranges::for_each(values, [](double& value) { value = std::abs(value); });
  return ranks.sum_in_any_order(values);
}

}  // namespace

void settle_weights(ParticleFile& file, const std::vector<double>& living, WeightSource source, double total,
                    Communicator& ranks) {
  std::vector<double>& weights = file.bunch.weight;
  const double sum = sum_of_magnitudes(weights, ranks);
  file.has_weights = true;
  if (!std::isfinite(sum)) {
    return;  // to be refused with the particle's id
  }
  if (total == 0) {
    // Bmad marks its coulombs as dimensionless, so only their size tells them from counts and ratios.
    constexpr double beyond_any_bunch = 1e-3;  // C
    file.has_weights =
        source != WeightSource::none && (source != WeightSource::factor || sum < beyond_any_bunch);
    return;
  }
  if (source == WeightSource::none || sum == 0) {
    std::ranges::fill(weights, total / static_cast<double>(ranks.sum(weights.size())));
    return;
  }
  constexpr double rounding = 1e-4;
  for (const double own :
       {sum, sum_of_magnitudes(living, ranks), std::abs(ranks.sum_in_any_order(weights))}) {
    if (std::abs(own / total - 1) < rounding) {
      return;
    }
  }
  // Whoever edits a bunch may forget its total, but does not make it a thousand times larger.
  const bool is_total_stale = source != WeightSource::factor && sum < 1e3 * total;
  file.notices.push_back(
      is_total_stale
          ? fmt::format("the weights add up to {} and are kept, although totalCharge is {}",
                        format_quantity(sum, dimension::charge), format_quantity(total, dimension::charge))
          : fmt::format("the weights add up to {:.6g}, so they are taken as shares of totalCharge, {}", sum,
                        format_quantity(total, dimension::charge)));
  if (!is_total_stale) {
    std::ranges::for_each(weights, [&](double& weight) { weight *= total / sum; });
  }
}

}  // namespace hornbeam::openpmd
