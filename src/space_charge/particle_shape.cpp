#include "space_charge/particle_shape.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/kinematics.hpp"
#include "space_charge/beam_frame.hpp"
#include "space_charge/blocks.hpp"

namespace hornbeam {
namespace {

// Each semi-axis is the rms size times the cube root of this over the particle count.
constexpr double overlap = 40;
// No axis is shorter than this share of the longest, so that sheets and lines have finite fields.
constexpr double thinnest = 1e-4;
// Axes that differ by less than this factor are made equal, since a spheroid's field is cheaper.
constexpr double nearly_equal = 1.2;
// Below this transverse gamma beta, the direction of the mean momentum may be noise, and z is used.
constexpr double least_deflection = 0.01;

/// The sum over all particles of `terms(i)`, an array.
template <class Terms>
auto sum_terms(std::size_t count, const Terms& terms) {
  using Sums = decltype(terms(count));
  const auto add = [](Sums& sums, const Sums& more) {
    std::ranges::transform(sums, more, sums.begin(), std::plus{});
  };
  Sums total{};
  for (const Sums& block : map_blocks(count, 8192, [&](std::size_t first, std::size_t last) {
         Sums sums{};
         for (std::size_t i = first; i < last; ++i) {
           add(sums, terms(i));
         }
         return sums;
       })) {
    add(total, block);
  }
  return total;
}

bool merge_if_nearly_equal(double& a, double& b) {
  const bool merge = std::max(a, b) < nearly_equal * std::min(a, b);
  if (merge) {
    a = b = std::sqrt(a * b);
  }
  return merge;
}

}  // namespace

std::optional<ParticleShape> choose_particle_shape(const Charges& charges) {
  const auto charged = std::ranges::find_if(charges.charge, [](double q) { return q != 0; });
  if (charged == charges.charge.end()) {
    return std::nullopt;
  }
  // Offsets from a particle are exactly zero where all coincide.
  const Vec3 anchor = charges.position.get(static_cast<std::size_t>(charged - charges.charge.begin()));
  const auto [gross, squares, x, y, z, ux, uy, uz] = sum_terms(charges.size(), [&](std::size_t i) {
    const double q = std::abs(charges.charge[i]);
    const Vec3 r = q * (charges.position.get(i) - anchor);
    const Vec3 u = q * charges.momentum.get(i);
    return std::array{q, q * q, r.x, r.y, r.z, u.x, u.y, u.z};
  });
  const Vec3 mean_momentum = Vec3{ux, uy, uz} / gross;
  const bool deflected = std::hypot(mean_momentum.x, mean_momentum.y) > least_deflection;
  Frame axes = deflected ? axes_along(mean_momentum) : Frame{};
  axes.origin = anchor + Vec3{x, y, z} / gross;

  const auto [xx, xy, yy, zz] = sum_terms(charges.size(), [&](std::size_t i) {
    const double q = std::abs(charges.charge[i]);
    const Vec3 r = axes.point_to_local(charges.position.get(i));
    return std::array{q * r.x * r.x, q * r.x * r.y, q * r.y * r.y, q * r.z * r.z};
  });
  const double half_gap = std::hypot((xx - yy) / 2, xy);
  const double effective_count = gross * gross / squares;
  const double scale = std::cbrt(overlap / std::max(effective_count, overlap)) / std::sqrt(gross);
  Vec3 semi_axes =
      scale * Vec3{std::sqrt((xx + yy) / 2 + half_gap), std::sqrt(std::max(0.0, (xx + yy) / 2 - half_gap)),
                   lorentz_factor(mean_momentum) * std::sqrt(zz)};
  const double floor = thinnest * std::max(semi_axes.x, semi_axes.z);
  if (!(floor > 0)) {
    return std::nullopt;
  }
  semi_axes = {std::max(semi_axes.x, floor), std::max(semi_axes.y, floor), std::max(semi_axes.z, floor)};
  if (!merge_if_nearly_equal(semi_axes.x, semi_axes.y)) {
    axes = axes.compose(rotated_frame({}, {0, 0, std::atan2(2 * xy, xx - yy) / 2}));
  }
  return ParticleShape{axes, semi_axes};
}

}  // namespace hornbeam
