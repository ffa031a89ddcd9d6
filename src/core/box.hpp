#pragma once

#include <algorithm>
#include <cmath>

#include "core/lane_loops.hpp"
#include "hornbeam/core/vec3.hpp"

namespace hornbeam {

/// A box along the axes. It starts empty, and then touches nothing.
struct Box {
  Vec3 low{HUGE_VAL, HUGE_VAL, HUGE_VAL};
  Vec3 high{-HUGE_VAL, -HUGE_VAL, -HUGE_VAL};

  [[nodiscard]] Box joined(const Box& other) const {
    return {{std::min(low.x, other.low.x), std::min(low.y, other.low.y), std::min(low.z, other.low.z)},
            {std::max(high.x, other.high.x), std::max(high.y, other.high.y), std::max(high.z, other.high.z)}};
  }
  void take_in(const Vec3& point) { *this = joined({point, point}); }
  [[nodiscard]] bool contains(const Box& other) const { return joined(other) == *this; }

  /// Whether no gap between the two is wider than `width`.
  [[nodiscard]] bool is_within(double width, const Box& other) const {
    const Vec3 above = low - other.high;
    const Vec3 below = other.low - high;
    return std::max({above.x, above.y, above.z, below.x, below.y, below.z}) <= width;
  }

  friend bool operator==(const Box&, const Box&) = default;
};

/// Of the first `count` points, which have the arrays x, y and z.
template <class Points>
Box box_around(const Points& points, std::size_t count) {
  const auto [x_low, x_high] = range_of({points.x.data(), count});
  const auto [y_low, y_high] = range_of({points.y.data(), count});
  const auto [z_low, z_high] = range_of({points.z.data(), count});
  return {{x_low, y_low, z_low}, {x_high, y_high, z_high}};
}

}  // namespace hornbeam
