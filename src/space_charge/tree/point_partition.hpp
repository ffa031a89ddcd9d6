#pragma once

#include <array>
#include <cstddef>

#include "space_charge/points.hpp"

namespace hornbeam::space_charge {

/// Where a stretch of points starts in the columns x, y, z and index.
using PointRows = std::array<double*, 4>;

struct Bounds {
  Triple low{};
  Triple high{};
  Triple sum{};
};

/// `points` must not be empty.
Bounds find_bounds(const PointSpan& points);

/// Copies `count` points, with those whose coordinate along `axis` is below `pivot` in front, and returns the
/// number of those.
std::size_t partition_points(const PointRows& from, const PointRows& to, std::size_t count, std::size_t axis,
                             double pivot);

}  // namespace hornbeam::space_charge
