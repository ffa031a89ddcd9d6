#include "core/lane_loops.hpp"

#include <algorithm>

namespace hornbeam {

HORNBEAM_LANE_LOOPS std::pair<double, double> range_of(std::span<const double> values) {
  // Compilers do not vectorise a running minimum, so there are several side by side.
  constexpr std::size_t width = 16;
  if (values.size() < width) {
    std::pair range{HUGE_VAL, -HUGE_VAL};
    for (const double value : values) {
      range = {lesser(value, range.first), greater(value, range.second)};
    }
    return range;
  }
  std::array<double, width> low;
  std::copy_n(values.last(width).begin(), width, low.begin());
  std::array<double, width> high = low;
  for (std::size_t i = 0; i + width < values.size(); i += width) {
#pragma omp simd
    for (std::size_t j = 0; j < width; ++j) {
      low[j] = lesser(values[i + j], low[j]);
      high[j] = greater(values[i + j], high[j]);
    }
  }
  return {fold_by_halves(low, lesser), fold_by_halves(high, greater)};
}

}  // namespace hornbeam
