#include "space_charge/shapes/covariance.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

namespace hornbeam::space_charge {

// Jacobi's method, which keeps the digits of the small sizes of a very thin bunch.
PrincipalAxes principal_axes(const Covariance& covariance) {
  std::array<Vec3, 3> axes{Vec3{1, 0, 0}, Vec3{0, 1, 0}, Vec3{0, 0, 1}};
  const auto variance = [&](const Vec3& axis) { return covariance.variance_of(axis); };
  const auto times = [&](const Vec3& n) {
    const auto [xx, yy, zz, xy, xz, yz] = covariance;
    return Vec3{dot({xx, xy, xz}, n), dot({xy, yy, yz}, n), dot({xz, yz, zz}, n)};
  };
  constexpr std::size_t rotations = 18;  // six sweeps, each of which squares the error
  for (std::size_t turn = 0; turn < rotations; ++turn) {
    Vec3& a = axes[turn % 3];
    Vec3& b = axes[(turn + 1) % 3];
    if (const double coupling = dot(a, times(b)); coupling != 0) {
      const double angle = std::atan(2 * coupling / (variance(a) - variance(b))) / 2;
      const Vec3 turned = std::cos(angle) * a + std::sin(angle) * b;
      b = std::cos(angle) * b - std::sin(angle) * a;
      a = turned;
    }
  }
  std::ranges::sort(axes, std::greater{}, variance);
  const auto size = [&](std::size_t k) { return std::sqrt(std::max(0.0, variance(axes[k]))); };
  return {{{}, axes[0], axes[1], cross(axes[0], axes[1])}, {size(0), size(1), size(2)}};
}

}  // namespace hornbeam::space_charge
