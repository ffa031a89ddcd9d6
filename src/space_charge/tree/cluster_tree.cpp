#include "space_charge/tree/cluster_tree.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/parallel/blocks.hpp"
#include "space_charge/tree/leaf_groups.hpp"

namespace hornbeam::space_charge {
namespace {

// Within this many leaves' worth of points, splitting at the mean evens out the leaves.
constexpr std::size_t leaves_split_at_mean = 4;

/// Rounded so that it holds every point.
ClusterBox box_around(const Bounds& bounds) {
  ClusterBox box;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    box.centre[axis] = (bounds.low[axis] + bounds.high[axis]) / 2;
    box.half_width[axis] =
        std::max(bounds.high[axis] - box.centre[axis], box.centre[axis] - bounds.low[axis]);
  }
  return box;
}

PointRows advanced(const PointRows& rows, std::size_t first) {
  return {rows[0] + first, rows[1] + first, rows[2] + first, rows[3] + first};
}

struct Builder {
  /// Each split copies its points from one set of rows to the other. Leaves end in the first.
  std::array<PointRows, 2> sets;
  std::size_t leaf_size;
  SplitRule rule;
  std::size_t task_size;
  std::span<const std::size_t> part_ends;

  /// Appends the subtree over these points, which are in the rows of `set`, to `clusters`.
  void build(std::uint32_t first, std::uint32_t count, std::size_t set,
             std::vector<Cluster>& clusters) const {
    const PointRows rows = advanced(sets[set], first);
    const Bounds bounds = find_bounds({{rows[0], rows[1], rows[2]}, count});
    const std::size_t self = clusters.size();
    const auto part_end = std::ranges::upper_bound(part_ends, std::size_t{first});
    const bool is_mixed = !part_ends.empty() && *part_end < first + count;
    clusters.push_back(
        {box_around(bounds), first, count, 0,
         is_mixed || part_ends.empty() ? no_shape : static_cast<ShapeIndex>(part_end - part_ends.begin())});
    if (count <= leaf_size && !is_mixed) {
      for (std::size_t row = 0; set != 0 && row < rows.size(); ++row) {
        std::copy_n(rows[row], count, sets[0][row] + first);
      }
      if (rule == SplitRule::compact) {
        order_into_groups(advanced(sets[0], first), count, clusters[self].box);
      }
      return;
    }
    const auto front = static_cast<std::uint32_t>(is_mixed ? split_between_parts(first, count)
                                                           : split(clusters[self], bounds, set));
    if (count <= task_size) {
      build(first, front, set, clusters);
      clusters[self].second_child_offset = static_cast<std::uint32_t>(clusters.size() - self);
      build(first + front, count - front, set, clusters);
      return;
    }
    std::vector<Cluster> second;
#pragma omp taskgroup
    {
#pragma omp task shared(second)
      build(first + front, count - front, set, second);
      build(first, front, set, clusters);
    }
    clusters[self].second_child_offset = static_cast<std::uint32_t>(clusters.size() - self);
    clusters.insert(clusters.end(), second.begin(), second.end());
  }

  /// Returns the number of points before the end of a part that is next to the middle.
  [[nodiscard]] std::size_t split_between_parts(std::size_t first, std::size_t count) const {
    const auto after = std::ranges::upper_bound(part_ends, first + (count - 1) / 2);
    return (*after < first + count ? *after : *std::prev(after)) - first;
  }

  /// Returns the size of the first half. Neither is empty, even where coordinates tie. Updates `set`.
  [[nodiscard]] std::size_t split(const Cluster& cluster, const Bounds& bounds, std::size_t& set) const {
    const Triple& widths = cluster.box.half_width;
    const auto axis = static_cast<std::size_t>(std::ranges::max_element(widths) - widths.begin());
    if (widths[axis] == 0) {
      return cluster.count / 2;
    }
    const double above_lowest = std::nextafter(bounds.low[axis], std::numeric_limits<double>::infinity());
    const double pivot =
        std::clamp(choose_pivot(cluster, bounds, axis, set), above_lowest, bounds.high[axis]);
    set = 1 - set;
    return partition_points(advanced(sets[1 - set], cluster.first), advanced(sets[set], cluster.first),
                            cluster.count, axis, pivot);
  }

  [[nodiscard]] double choose_pivot(const Cluster& cluster, const Bounds& bounds, std::size_t axis,
                                    std::size_t set) const {
    if (rule == SplitRule::median) {
      double* const keys = sets[1 - set][0] + cluster.first;
      std::copy_n(sets[set][axis] + cluster.first, cluster.count, keys);
      std::nth_element(keys, keys + cluster.count / 2, keys + cluster.count);
      return keys[cluster.count / 2];
    }
    return cluster.count > leaves_split_at_mean * leaf_size ? cluster.box.centre[axis]
                                                            : bounds.sum[axis] / cluster.count;
  }
};

Bounds refit(std::vector<Cluster>& clusters, ClusterIndex self, const VectorColumns& points) {
  Cluster& cluster = clusters[self];
  Bounds bounds;
  if (cluster.is_leaf()) {
    bounds = find_bounds(points.span(cluster.first, cluster.count));
  } else {
    const auto [first, second] = cluster.children(self);
    bounds = refit(clusters, first, points);
    const Bounds other = refit(clusters, second, points);
    for (std::size_t axis = 0; axis < 3; ++axis) {
      bounds.low[axis] = std::min(bounds.low[axis], other.low[axis]);
      bounds.high[axis] = std::max(bounds.high[axis], other.high[axis]);
    }
  }
  cluster.box = box_around(bounds);
  return bounds;
}

}  // namespace

std::vector<Cluster> build_cluster_tree(VectorColumns& points, Column& input_index, std::size_t count,
                                        std::size_t leaf_size, SplitRule rule, Column& scratch,
                                        std::span<const std::size_t> part_ends) {
  input_index.reserve(count);
  for_each_index(count, [&](std::size_t i) { input_index[i] = static_cast<double>(i); });
  double* const spare = scratch.data();
  const Builder builder{
      {PointRows{points.axis[0].data(), points.axis[1].data(), points.axis[2].data(), input_index.data()},
       PointRows{spare, spare + count, spare + 2 * count, spare + 3 * count}},
      leaf_size,
      rule,
      std::max(points_per_task, count / 128),
      part_ends};
  std::vector<Cluster> clusters;
#pragma omp parallel
#pragma omp single
  builder.build(0, static_cast<std::uint32_t>(count), 0, clusters);
  return clusters;
}

std::vector<Cluster> refit_cluster_tree(std::vector<Cluster> clusters, const VectorColumns& points) {
  refit(clusters, 0, points);
  return clusters;
}

}  // namespace hornbeam::space_charge
