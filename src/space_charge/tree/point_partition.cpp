#include "space_charge/tree/point_partition.hpp"

#include <algorithm>
#include <cstdint>
#include <numeric>

#include "space_charge/kernels/simd_config.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "space_charge/tree/point_partition.cpp"
#include <hwy/foreach_target.h>

#include "space_charge/kernels/simd_math-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hornbeam::space_charge::HWY_NAMESPACE {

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

/// For each mask, the lanes that are set and then the others. Highway's Compress does the same, but GCC
/// copies its table to the stack at every call.
template <std::size_t Lanes>
inline constexpr auto partition_orders = [] {
  std::array<std::array<std::int64_t, Lanes>, std::size_t{1} << Lanes> orders{};
  for (std::size_t mask = 0; mask < orders.size(); ++mask) {
    std::size_t front = 0;
    std::size_t back = Lanes;
    for (std::size_t lane = 0; lane < Lanes; ++lane) {
      orders[mask][(mask >> lane & 1U) != 0 ? front++ : --back] = static_cast<std::int64_t>(lane);
    }
  }
  return orders;
}();

std::size_t partition_points_simd(const PointRows& point_rows, const PointRows& scratch_rows,
                                  std::size_t count, std::size_t axis, double pivot) {
  constexpr hn::CappedTag<double, 4> tag;
  constexpr std::size_t width = hn::MaxLanes(tag);
  const PointRows rows = point_rows;
  const PointRows scratch = scratch_rows;
  const double* const keys = point_rows[axis];
  std::size_t front = 0;     // the points below the pivot fill the rows upwards,
  std::size_t back = count;  // and the others fill the scratch rows downwards
  std::size_t i = 0;
  for (; i + width <= count; i += width) {
    std::array<std::uint8_t, 8> mask{};
    const auto below = hn::LoadU(tag, keys + i) < hn::Set(tag, pivot);
    hn::StoreMaskBits(tag, below, mask.data());
    const auto order = hn::SetTableIndices(tag, partition_orders<width>[mask[0]].data());
#pragma GCC unroll 4
    for (std::size_t row = 0; row < rows.size(); ++row) {
      const auto values = hn::TableLookupLanes(hn::LoadU(tag, rows[row] + i), order);
      hn::StoreU(values, tag, rows[row] + front);
      hn::StoreU(values, tag, scratch[row] + back - width);
    }
    const std::size_t moved = hn::CountTrue(tag, below);
    front += moved;
    back -= width - moved;
  }
  for (; i < count; ++i) {
    const std::size_t moved = keys[i] < pivot ? 1 : 0;
#pragma GCC unroll 4
    for (std::size_t row = 0; row < rows.size(); ++row) {
      rows[row][front] = scratch[row][back - 1] = rows[row][i];
    }
    front += moved;
    back -= 1 - moved;
  }
  for (std::size_t row = 0; row < rows.size(); ++row) {
    std::copy(scratch[row] + back, scratch[row] + count, rows[row] + front);
  }
  return front;
}

}  // namespace hornbeam::space_charge::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hornbeam::space_charge {

HWY_EXPORT(find_bounds_simd);
HWY_EXPORT(partition_points_simd);

Bounds find_bounds(const PointSpan& points) { return HWY_DYNAMIC_DISPATCH(find_bounds_simd)(points); }

std::size_t partition_points(const PointRows& rows, const PointRows& scratch, std::size_t count,
                             std::size_t axis, double pivot) {
  return HWY_DYNAMIC_DISPATCH(partition_points_simd)(rows, scratch, count, axis, pivot);
}

}  // namespace hornbeam::space_charge
#endif
