#include "elements/opening.hpp"

#include <algorithm>

namespace hornbeam {

bool Opening::contains(const Vec3& point) const {
  const double x = point.x / half_width;
  const double y = point.y / half_height;
  const double scale = 1 + flare * point.z;
  return (rectangular ? std::max(x * x, y * y) : x * x + y * y) <= scale * scale;
}

std::optional<double> Opening::first_hit(const Extent& extent, const Vec3& from, const Vec3& to) const {
  const auto shares = extent.clip(from.z, to.z);
  if (!shares) {
    return std::nullopt;
  }
  auto [enter, leave] = *shares;
  const Vec3 way = to - from;
  // The opening is convex, so a line that is clear at both ends is clear throughout.
  if (!contains(from + enter * way)) {
    return enter;
  }
  if (contains(from + leave * way)) {
    return std::nullopt;
  }
  for (int halving = 0; halving < 50; ++halving) {
    const double middle = (enter + leave) / 2;
    (contains(from + middle * way) ? enter : leave) = middle;
  }
  return leave;
}

}  // namespace hornbeam
