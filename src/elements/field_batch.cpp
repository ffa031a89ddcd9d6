#include "elements/field_batch.hpp"

namespace hornbeam {
namespace {

HORNBEAM_LANE_LOOPS void clear_lanes(FieldSamples& samples, std::size_t count) {
  for (std::size_t i = 0; i < count; ++i) {
    samples.electric.set(i, {});
    samples.magnetic.set(i, {});
    samples.wavenumber[i] = samples.frequency[i] = samples.gradient[i] = 0;
  }
}

}  // namespace

void FieldSamples::clear(std::size_t count) { clear_lanes(*this, count); }

HORNBEAM_LANE_LOOPS std::pair<double, double> range_of(const Lanes& lanes, std::size_t count) {
  // Compilers do not vectorise a running minimum, so there are several side by side.
  constexpr std::size_t width = 16;
  const auto lesser = [](double a, double b) { return a < b ? a : b; };
  const auto greater = [](double a, double b) { return a > b ? a : b; };
  if (count < width) {
    const auto [low, high] = std::minmax_element(lanes.begin(), lanes.begin() + count);
    return {*low, *high};
  }
  std::array<double, width> low;
  std::copy_n(lanes.begin() + count - width, width, low.begin());
  std::array<double, width> high = low;
  for (std::size_t i = 0; i + width < count; i += width) {
#pragma omp simd
    for (std::size_t j = 0; j < width; ++j) {
      low[j] = lesser(lanes[i + j], low[j]);
      high[j] = greater(lanes[i + j], high[j]);
    }
  }
  return {fold_by_halves(low, lesser), fold_by_halves(high, greater)};
}

}  // namespace hornbeam
