#include "space_charge/tree/momentum_nodes.hpp"

#include <algorithm>
#include <cmath>

namespace hornbeam::space_charge {
namespace {

/// [n] holds the roots of the Hermite polynomial He_n.
constexpr std::array<std::array<double, MomentumNodes::most_per_axis>, MomentumNodes::most_per_axis + 1>
    hermite_roots{{{},
                   {0},
                   {-1, 1},
                   {-1.7320508, 0, 1.7320508},
                   {-2.3344142, -0.7419638, 0.7419638, 2.3344142},
                   {-2.8569700, -1.3556262, 0, 1.3556262, 2.8569700}}};

/// The kernel's Taylor coefficients in momentum are near 1, and He_n has the mean square n!. So this is the
/// mean square error for one particle, and also the error of the mean.
double hermite_miss(double size, std::size_t count) {
  double miss = 1;
  for (std::size_t n = 1; n <= count; ++n) {
    miss *= static_cast<double>(n) * size * size;
  }
  return miss;
}

}  // namespace

MomentumNodes::MomentumNodes(const PrincipalAxes& scatter, double bias)
    : axes_{scatter.axes.x_axis, scatter.axes.y_axis, scatter.axes.z_axis}, sizes_(as_triple(scatter.sizes)) {
  for (std::size_t axis = 0; axis < 3; ++axis) {
    for (std::size_t count = most_per_axis; count > 0; --count) {
      counts_[axis] = hermite_miss(sizes_[axis], count) <= bias ? count : counts_[axis];
    }
  }
  counts_[0] += counts_[0] == 1 ? 1 : 0;  // a single node would be the plain proxies again
}

Vec3 MomentumNodes::node(std::size_t index) const {
  Vec3 result;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    result += sizes_[axis] * hermite_roots[counts_[axis]][index % counts_[axis]] * axes_[axis];
    index /= counts_[axis];
  }
  return result;
}

double MomentumNodes::single_error() const {
  return std::sqrt(hermite_miss(sizes_[0], counts_[0]) + hermite_miss(sizes_[1], counts_[1]) +
                   hermite_miss(sizes_[2], counts_[2]));
}

void MomentumNodes::share_out(const PointSpan& momenta, const double* charge, double* shares,
                              std::size_t stride) const {
  std::copy_n(charge, momenta.count, shares);
  std::size_t rows = 1;
  for (std::size_t axis = 0; axis < 3 && counts_[axis] > 1; ++axis) {
    const std::size_t count = counts_[axis];
    const auto& roots = hermite_roots[count];
    const Vec3 normal = axes_[axis] / sizes_[axis];
    // The first rows are the source of all others, so they come last.
    for (std::size_t row = rows * count; row-- > 0;) {
      const std::size_t own = row / rows;
      double* const to = shares + row * stride;
      const double* from = shares + row % rows * stride;
      for (std::size_t other = 0; other < count; ++other) {
        if (other == own) {
          continue;
        }
        const double scale = 1 / (roots[own] - roots[other]);
        const Vec3 slope = scale * normal;
        const double offset = scale * roots[other];
        const auto [x, y, z] = momenta.axis;
        for (std::size_t i = 0; i < momenta.count; ++i) {
          to[i] = from[i] * (slope.x * x[i] + slope.y * y[i] + slope.z * z[i] - offset);
        }
        from = to;
      }
    }
    rows *= count;
  }
}

}  // namespace hornbeam::space_charge
