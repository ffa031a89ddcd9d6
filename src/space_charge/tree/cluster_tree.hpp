#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "space_charge/points.hpp"

namespace hornbeam::space_charge {

using ClusterIndex = std::uint32_t;

/// Consecutive points and their tight box. In a tree's array, a cluster's first child follows it.
struct alignas(64) Cluster {
  ClusterBox box;
  std::uint32_t first = 0;
  std::uint32_t count = 0;
  std::uint32_t second_child_offset = 0;  ///< from this cluster; 0 in a leaf
  ShapeIndex shape = no_shape;

  [[nodiscard]] bool is_leaf() const { return second_child_offset == 0; }
  [[nodiscard]] std::array<ClusterIndex, 2> children(ClusterIndex self) const {
    return {self + 1, self + second_child_offset};
  }
};

/// Below this many points, a subtree is not worth a task of its own.
inline constexpr std::size_t points_per_task = 1024;

enum class SplitRule {
  compact,  ///< near the middle, which keeps boxes round where the density varies; leaves in groups
  median,
};

/// Splits clusters across their longest side until none has more than `leaf_size` points, of which there
/// must be at least one. It reorders `points` and fills `input_index` with each one's former place.
/// `scratch` must hold four values for each point. If the points come in parts that end at `part_ends`, each
/// part keeps its places and gets a subtree of its own.
std::vector<Cluster> build_cluster_tree(VectorColumns& points, Column& input_index, std::size_t count,
                                        std::size_t leaf_size, SplitRule rule, Column& scratch,
                                        std::span<const std::size_t> part_ends = {});

/// The same clusters, with boxes around other points.
std::vector<Cluster> refit_cluster_tree(std::vector<Cluster> clusters, const VectorColumns& points);

}  // namespace hornbeam::space_charge
