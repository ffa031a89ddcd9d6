#pragma once

#include <cstddef>

#include "space_charge/tree/point_partition.hpp"

// A leaf touches about twenty others, but a corner of it only a few. So its points come in compact groups of
// `targets_per_group`, each of which takes proxies for the neighbours that are far enough from it.
namespace hornbeam::space_charge {

/// Reorders the points of a leaf, which lie in `box`. More than `most_in_rigid_body` are left as they are.
void order_into_groups(const PointRows& rows, std::size_t count, const ClusterBox& box);

/// Of the group that begins at `first`.
ClusterBox box_of_group(const PointSpan& leaf, std::size_t first);

}  // namespace hornbeam::space_charge
