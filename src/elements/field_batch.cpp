#include "elements/field_batch.hpp"

namespace hornbeam {

HORNBEAM_LANE_LOOPS std::pair<double, double> range_of(const Lanes& lanes, std::size_t count) {
  // Compilers do not vectorise a running minimum, so there are several side by side.
  constexpr std::size_t width = 8;
  std::array<double, width> low;
  std::array<double, width> high;
  low.fill(lanes[0]);
  high.fill(lanes[0]);
  std::size_t i = 0;
  for (; i + width <= count; i += width) {
#pragma omp simd
    for (std::size_t j = 0; j < width; ++j) {
      const double value = lanes[i + j];
      low[j] = value < low[j] ? value : low[j];
      high[j] = value > high[j] ? value : high[j];
    }
  }
  for (; i < count; ++i) {
    low[0] = std::min(low[0], lanes[i]);
    high[0] = std::max(high[0], lanes[i]);
  }
  return {std::ranges::min(low), std::ranges::max(high)};
}

}  // namespace hornbeam
