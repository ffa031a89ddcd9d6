#include "space_charge/point_partition.hpp"

#include <algorithm>
#include <numeric>

#include "space_charge/simd_config.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "space_charge/point_partition.cpp"
#include <hwy/foreach_target.h>

#include "space_charge/simd_math-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hornbeam::HWY_NAMESPACE {

Bounds find_bounds_simd(const PointSpan& points) {
  const Tag<double> tag;
  Bounds bounds;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const double* values = points.axis[axis];
    if (points.count < lanes<double>) {
      const auto [low, high] = std::minmax_element(values, values + points.count);
      bounds.low[axis] = *low;
      bounds.high[axis] = *high;
      bounds.sum[axis] = std::accumulate(values, values + points.count, 0.0);
      continue;
    }
    // The first vector overlaps the second, so that no load reaches another thread's points.
    const std::size_t head = points.count % lanes<double>;
    auto low = load(values);
    auto high = low;
    auto sum = hn::IfThenElseZero(hn::FirstN(tag, head), low);
    for (std::size_t i = head; i < points.count; i += lanes<double>) {
      const auto value = load(values + i);
      low = hn::Min(low, value);
      high = hn::Max(high, value);
      sum = sum + value;
    }
    bounds.low[axis] = hn::GetLane(hn::MinOfLanes(tag, low));
    bounds.high[axis] = hn::GetLane(hn::MaxOfLanes(tag, high));
    bounds.sum[axis] = sum_lanes(sum);
  }
  return bounds;
}

std::size_t partition_points_simd(const PointRows& point_rows, const PointRows& scratch_rows,
                                  std::size_t count, std::size_t axis, double pivot) {
  const Tag<double> tag;
  const PointRows rows = point_rows;
  const PointRows scratch = scratch_rows;
  const double* const keys = point_rows[axis];
  std::size_t front = 0;
  std::size_t i = 0;
  // A whole vector is stored each time, but never beyond the values that have been read.
  for (; i + lanes<double> <= count; i += lanes<double>) {
    const auto below = load(keys + i) < splat<double>(pivot);
    const auto above = hn::Not(below);
#pragma GCC unroll 4
    for (std::size_t row = 0; row < rows.size(); ++row) {
      const auto values = load(rows[row] + i);
      hn::StoreU(hn::Compress(values, below), tag, rows[row] + front);
      hn::StoreU(hn::Compress(values, above), tag, scratch[row] + (i - front));
    }
    front += hn::CountTrue(tag, below);
  }
  for (; i < count; ++i) {
    const bool below = keys[i] < pivot;
#pragma GCC unroll 4
    for (std::size_t row = 0; row < rows.size(); ++row) {
      rows[row][front] = scratch[row][i - front] = rows[row][i];
    }
    front += below ? 1 : 0;
  }
  for (std::size_t row = 0; row < rows.size(); ++row) {
    std::copy_n(scratch[row], count - front, rows[row] + front);
  }
  return front;
}

}  // namespace hornbeam::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hornbeam {

HWY_EXPORT(find_bounds_simd);
HWY_EXPORT(partition_points_simd);

Bounds find_bounds(const PointSpan& points) { return HWY_DYNAMIC_DISPATCH(find_bounds_simd)(points); }

std::size_t partition_points(const PointRows& rows, const PointRows& scratch, std::size_t count,
                             std::size_t axis, double pivot) {
  return HWY_DYNAMIC_DISPATCH(partition_points_simd)(rows, scratch, count, axis, pivot);
}

}  // namespace hornbeam
#endif
