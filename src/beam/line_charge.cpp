#include "beam/line_charge.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace hornbeam {

LineCharge::LineCharge(std::span<const double> coordinate, std::span<const double> weight) : sums_{0} {
  const double total = std::accumulate(weight.begin(), weight.end(), 0.0);
  std::vector<std::pair<double, double>> particles;
  for (std::size_t i = 0; i < coordinate.size(); ++i) {
    const double own = total > 0 ? weight[i] / total : 1 / static_cast<double>(coordinate.size());
    if (own > 0) {
      particles.emplace_back(coordinate[i], own);
    }
  }
  std::ranges::sort(particles);
  for (const auto& [at, own] : particles) {
    places_.push_back(at);
    shares_.push_back(own);
    sums_.push_back(sums_.back() + own);
  }
}

std::size_t LineCharge::count_below(double place) const {
  return static_cast<std::size_t>(std::ranges::lower_bound(places_, place) - places_.begin());
}

std::size_t LineCharge::quantile(double fraction, std::size_t begin, std::size_t end) const {
  const auto after = std::ranges::upper_bound(sums_, sums_[begin] + fraction * share(begin, end));
  return std::min(static_cast<std::size_t>(after - sums_.begin()), end) - 1;
}

}  // namespace hornbeam
