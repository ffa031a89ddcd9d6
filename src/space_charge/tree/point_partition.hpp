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

/// Moves the points whose coordinate along `axis` is below `pivot` to the front, and
/// returns their number. It overwrites `count` values of each scratch row.
std::size_t partition_points(const PointRows& rows, const PointRows& scratch, std::size_t count,
                             std::size_t axis, double pivot);

}  // namespace hornbeam::space_charge
