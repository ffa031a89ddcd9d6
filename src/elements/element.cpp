#include "elements/element.hpp"

#include <algorithm>
#include <cmath>

namespace hornbeam {

std::optional<std::pair<double, double>> Extent::clip(double from, double to) const {
  if (std::max(from, to) < begin || std::min(from, to) > end) {
    return std::nullopt;
  }
  if (from == to) {
    return std::pair{0.0, 1.0};
  }
  const double first = (begin - from) / (to - from);
  const double second = (end - from) / (to - from);
  return std::pair{std::max(0.0, std::min(first, second)), std::min(1.0, std::max(first, second))};
}

std::vector<Frame> sides_of_box(const Extent& x, const Extent& y) {
  std::vector<Frame> sides;
  for (const double position : {x.begin, x.end}) {
    if (std::isfinite(position)) {
      sides.push_back({{position, 0, 0}, {0, 1, 0}, {0, 0, 1}, {1, 0, 0}});
    }
  }
  for (const double position : {y.begin, y.end}) {
    if (std::isfinite(position)) {
      sides.push_back({{0, position, 0}, {0, 0, 1}, {1, 0, 0}, {0, 1, 0}});
    }
  }
  return sides;
}

}  // namespace hornbeam
