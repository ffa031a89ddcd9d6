#include "space_charge/tree/leaf_groups.hpp"

#include <algorithm>
#include <cstdint>

#include "core/lane_loops.hpp"
#include "space_charge/kernels/rigid_sum.hpp"

namespace hornbeam::space_charge {
namespace {

constexpr std::size_t keys_at_once = 16;
constexpr std::int32_t index_unit = most_in_rigid_body;

/// A point's rounded coordinate in units of `index_unit`, plus its index, so that no two are equal.
using Keys = std::array<std::int32_t, most_in_rigid_body + keys_at_once>;

std::size_t index_in(std::int32_t key) { return static_cast<std::size_t>(key) % index_unit; }

/// Counting the smaller keys takes no branches, and for so few is quicker than any sort.
HORNBEAM_LANE_LOOPS void sort_by_keys(const Keys& keys, std::int32_t* order, std::size_t count) {
  Keys own;
  for (std::size_t k = 0; k < count; ++k) {
    own[k] = keys[index_in(order[k])];
  }
  std::fill_n(&own[count], keys_at_once, 0);
  for (std::size_t first = 0; first < count; first += keys_at_once) {
    std::array<std::int32_t, keys_at_once> smaller{};
    for (std::size_t other = 0; other < count; ++other) {
#pragma omp simd
      for (std::size_t lane = 0; lane < keys_at_once; ++lane) {
        smaller[lane] += own[other] < own[first + lane] ? 1 : 0;
      }
    }
    for (std::size_t k = first; k < std::min(count, first + keys_at_once); ++k) {
      order[smaller[k - first]] = own[k];
    }
  }
}

void split_into_groups(const std::array<Keys, 3>& keys, Triple widths, std::int32_t* order,
                       std::size_t count) {
  const std::size_t groups = (count + targets_per_group - 1) / targets_per_group;
  if (groups < 2) {
    return;
  }
  const auto axis = static_cast<std::size_t>(std::ranges::max_element(widths) - widths.begin());
  sort_by_keys(keys[axis], order, count);
  const std::size_t front = groups / 2 * targets_per_group;
  const double width_per_point = widths[axis] / static_cast<double>(count);
  widths[axis] = width_per_point * static_cast<double>(front);
  split_into_groups(keys, widths, order, front);
  widths[axis] = width_per_point * static_cast<double>(count - front);
  split_into_groups(keys, widths, order + front, count - front);
}

}  // namespace

void order_into_groups(const PointRows& rows, std::size_t count, const ClusterBox& box) {
  if (count > most_in_rigid_body) {
    return;
  }
  constexpr double steps = 4096;
  const Triple scale = box.inverse_half_widths();
  std::array<Keys, 3> keys;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    for (std::size_t i = 0; i < count; ++i) {
      const double from_side = 1 + (rows[axis][i] - box.centre[axis]) * scale[axis];
      keys[axis][i] =
          index_unit * static_cast<std::int32_t>(steps * from_side) + static_cast<std::int32_t>(i);
    }
  }
  Keys order;
  std::copy_n(keys[0].begin(), count, order.begin());
  split_into_groups(keys, box.half_width, order.data(), count);
  for (double* const row : rows) {
    std::array<double, most_in_rigid_body> before;
    std::copy_n(row, count, before.begin());
    for (std::size_t k = 0; k < count; ++k) {
      row[k] = before[index_in(order[k])];
    }
  }
}

ClusterBox box_of_group(const PointSpan& leaf, std::size_t first) {
  ClusterBox box;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    double low = leaf.axis[axis][first];
    double high = low;
    for (std::size_t k = 1; k < targets_per_group; ++k) {
      const double value = leaf.axis[axis][std::min(first + k, leaf.count - 1)];
      low = std::min(low, value);
      high = std::max(high, value);
    }
    box.centre[axis] = (low + high) / 2;
    box.half_width[axis] = (high - low) / 2;
  }
  return box;
}

}  // namespace hornbeam::space_charge
