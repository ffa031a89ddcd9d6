#pragma once

#include <cmath>

#include "hornbeam/core/vec3.hpp"

namespace hornbeam::testing {

/// The static field of a uniform ellipsoid of unit charge, over Coulomb's constant, by bisection and
/// quadrature of its defining integral.
inline Vec3 ellipsoid_by_quadrature(const Vec3& axes, const Vec3& x) {
  const auto squared_at = [&](double t) {
    return Vec3{axes.x * axes.x + t, axes.y * axes.y + t, axes.z * axes.z + t};
  };
  double low = 0;
  double high = dot(x, x);
  for (int step = 0; step < 200; ++step) {
    const Vec3 a = squared_at((low + high) / 2);
    (x.x * x.x / a.x + x.y * x.y / a.y + x.z * x.z / a.z > 1 ? low : high) = (low + high) / 2;
  }
  Vec3 field;
  for (int step = -200; step < 200; ++step) {
    const double t = std::exp(0.25 * step);
    const Vec3 a = squared_at(low + t);
    field += 1.5 * 0.25 * t / std::sqrt(a.x * a.y * a.z) * Vec3{x.x / a.x, x.y / a.y, x.z / a.z};
  }
  return field;
}

}  // namespace hornbeam::testing
