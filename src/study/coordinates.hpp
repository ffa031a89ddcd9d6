#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

namespace hornbeam::study {

/// One for each key that is optimised: 0 at its lower bound and 1 at its upper.
using Coordinates = std::vector<double>;

inline double inner_product(const Coordinates& a, const Coordinates& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

/// point + factor * step
inline Coordinates shifted(Coordinates point, const Coordinates& step, double factor) {
  std::ranges::transform(point, step, point.begin(), [&](double x, double dx) { return x + factor * dx; });
  return point;
}

/// The largest difference in any coordinate.
inline double separation(const Coordinates& a, const Coordinates& b) {
  double largest = 0;
  for (const double difference : shifted(a, b, -1)) {
    largest = std::max({largest, difference, -difference});
  }
  return largest;
}

inline Coordinates clamped_to_cube(Coordinates point) {
  std::ranges::transform(point, point.begin(), [](double x) { return std::clamp(x, 0.0, 1.0); });
  return point;
}

}  // namespace hornbeam::study
