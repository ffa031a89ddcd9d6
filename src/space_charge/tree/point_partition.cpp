#include "space_charge/tree/point_partition.hpp"

#include <algorithm>
#include <cstdint>
#include <numeric>

#include "core/simd_config.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "space_charge/tree/point_partition.cpp"
#include <hwy/foreach_target.h>

#include "space_charge/kernels/simd_math-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hornbeam::space_charge::HWY_NAMESPACE {

/// Of one coordinate, lane by lane.
struct LaneBounds {
  /// The first vector overlaps the second, so that no load reaches another thread's points.
  HWY_INLINE LaneBounds(Pack<double> first, std::size_t head)
      : low(first), high(first), sum(hn::IfThenElseZero(hn::FirstN(Tag<double>(), head), first)) {}

  HWY_INLINE void include(Pack<double> value) {
    low = hn::Min(low, value);
    high = hn::Max(high, value);
    sum = sum + value;
  }

  HWY_INLINE void store(std::size_t axis, Bounds& bounds) const {
    bounds.low[axis] = hn::GetLane(hn::MinOfLanes(Tag<double>(), low));
    bounds.high[axis] = hn::GetLane(hn::MaxOfLanes(Tag<double>(), high));
    bounds.sum[axis] = sum_lanes(sum);
  }

  Pack<double> low, high, sum;
};

Bounds find_bounds_simd(const PointSpan& points) {
  Bounds bounds;
  if (points.count < lanes<double>) {
    for (std::size_t axis = 0; axis < 3; ++axis) {
      const double* values = points.axis[axis];
      const auto [low, high] = std::minmax_element(values, values + points.count);
      bounds.low[axis] = *low;
      bounds.high[axis] = *high;
      bounds.sum[axis] = std::accumulate(values, values + points.count, 0.0);
    }
    return bounds;
  }
  const std::size_t head = points.count % lanes<double>;
  LaneBounds x(load(points.axis[0]), head);
  LaneBounds y(load(points.axis[1]), head);
  LaneBounds z(load(points.axis[2]), head);
  for (std::size_t i = head; i < points.count; i += lanes<double>) {
    x.include(load(points.axis[0] + i));
    y.include(load(points.axis[1] + i));
    z.include(load(points.axis[2] + i));
  }
  x.store(0, bounds);
  y.store(1, bounds);
  z.store(2, bounds);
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

std::size_t partition_points_simd(const PointRows& from_rows, const PointRows& to_rows, std::size_t count,
                                  std::size_t axis, double pivot) {
  constexpr hn::CappedTag<double, 8> tag;
  constexpr std::size_t width = hn::MaxLanes(tag);
  const PointRows from = from_rows;
  const PointRows to = to_rows;
  const double* const keys = from_rows[axis];
  std::size_t front = 0;     // the points below the pivot fill the rows upwards,
  std::size_t back = count;  // and the others downwards
  std::size_t i = 0;
  // The odd ones go first. Then the two stores of a vector either do not overlap, or are the same.
  for (; i < count % width; ++i) {
    const std::size_t moved = keys[i] < pivot ? 1 : 0;
#pragma GCC unroll 4
    for (std::size_t row = 0; row < from.size(); ++row) {
      to[row][front] = to[row][back - 1] = from[row][i];
    }
    front += moved;
    back -= 1 - moved;
  }
  for (; i < count; i += width) {
    std::array<std::uint8_t, 8> mask{};
    const auto below = hn::LoadU(tag, keys + i) < hn::Set(tag, pivot);
    hn::StoreMaskBits(tag, below, mask.data());
    const auto order = hn::SetTableIndices(tag, partition_orders<width>[mask[0]].data());
#pragma GCC unroll 4
    for (std::size_t row = 0; row < from.size(); ++row) {
      const auto values = hn::TableLookupLanes(hn::LoadU(tag, from[row] + i), order);
      hn::StoreU(values, tag, to[row] + front);
      hn::StoreU(values, tag, to[row] + back - width);
    }
    const std::size_t moved = hn::CountTrue(tag, below);
    front += moved;
    back -= width - moved;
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

std::size_t partition_points(const PointRows& from, const PointRows& to, std::size_t count, std::size_t axis,
                             double pivot) {
  return HWY_DYNAMIC_DISPATCH(partition_points_simd)(from, to, count, axis, pivot);
}

}  // namespace hornbeam::space_charge
#endif
