#include "space_charge/particle_shape.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/kinematics.hpp"
#include "core/parallel/blocks.hpp"
#include "space_charge/beam_frame.hpp"

namespace hornbeam::space_charge {
namespace {

// Each semi-axis is the rms size times the cube root of this over the particle count. Fitted on the LCLS gun.
constexpr double overlap = 40;
// No axis is shorter than this share of the longest, so that sheets and lines have finite fields.
constexpr double thinnest = 1e-4;
// Transverse sizes that differ by less than this factor are averaged, since a spheroid's field is cheaper.
constexpr double flat_beam_ratio = 2.5;
// The density jumps at a cathode and piles up in front of it, so a disc is thinner there. Fitted likewise.
constexpr double flattening_at_cathode = 0.1;
// Below this transverse gamma beta, the direction of the mean momentum may be noise, and z is used.
constexpr double least_deflection = 0.01;

/// The sum over all particles of `terms(i)`, an array.
template <class Terms>
auto sum_terms(std::size_t count, Communicator& ranks, const Terms& terms) {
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
  return ranks.sum(total);
}

/// The rms size along an axis, unless gaps or a halo make that far larger than the scale on which the density
/// varies. That scale is taken from the typical distance between quantiles of `sample`.
double local_size(double variance, std::vector<double> sample) {
  constexpr std::size_t quantiles = 16;
  constexpr double spacings_per_size = 8;  // a Gaussian has 5.4 to its sigma, so it keeps its rms size
  const double rms = std::sqrt(std::max(variance, 0.0));
  if (sample.size() < 8 * quantiles) {
    return rms;
  }
  std::ranges::sort(sample);
  std::array<double, quantiles - 2> spacings{};
  for (std::size_t k = 0; k < spacings.size(); ++k) {
    spacings[k] = sample[(k + 2) * sample.size() / quantiles] - sample[(k + 1) * sample.size() / quantiles];
  }
  std::ranges::sort(spacings);
  const double typical = spacings[spacings.size() / 2];
  return typical > 0 ? std::min(rms, spacings_per_size * typical) : rms;
}

/// The cheapest shape that serves in place of the uniform ellipsoid with `share` of the bunch's sizes.
ParticleShape simplify(const Vec3& sizes, double share) {
  // A sphere of the same volume blurs the thinnest direction more. It serves while that blur is small, by a
  // standard that tightens as the particle count grows, so that results still converge.
  const double sphere = share * std::cbrt(sizes.x * sizes.y * sizes.z);
  const double allowed_blur = std::max(1.2 * share, 0.55 * std::sqrt(share));
  if (sphere <= allowed_blur * std::min({sizes.x, sizes.y, sizes.z})) {
    return {.kind = ShapeKind::sphere, .semi_axes = {sphere, sphere, sphere}};
  }
  if (std::max(sizes.x, sizes.y) > flat_beam_ratio * std::min(sizes.x, sizes.y)) {
    return {.kind = ShapeKind::ellipsoid, .semi_axes = share * sizes};
  }
  const double radius = std::sqrt(sizes.x * sizes.y);
  return {.kind = radius > sizes.z ? ShapeKind::disc : ShapeKind::rod,
          .semi_axes = share * Vec3{radius, radius, sizes.z}};
}

}  // namespace

std::optional<ParticleShape> choose_particle_shape(const Charges& charges,
                                                   std::span<const Vec3> sample_positions, bool at_cathode,
                                                   Communicator& ranks) {
  if (sample_positions.empty()) {
    return std::nullopt;
  }
  // Offsets from a particle are exactly zero where all coincide.
  const Vec3 anchor = sample_positions.front();
  const auto [gross, squares, x, y, z, ux, uy, uz] = sum_terms(charges.size(), ranks, [&](std::size_t i) {
    const double q = std::abs(charges.charge[i]);
    const Vec3 r = q * (charges.position.get(i) - anchor);
    const Vec3 u = q * charges.momentum.get(i);
    return std::array{q, q * q, r.x, r.y, r.z, u.x, u.y, u.z};
  });
  const Vec3 mean_momentum = Vec3{ux, uy, uz} / gross;
  const bool deflected = std::hypot(mean_momentum.x, mean_momentum.y) > least_deflection;
  Frame axes = deflected ? axes_along(mean_momentum) : Frame{};
  axes.origin = anchor + Vec3{x, y, z} / gross;

  const auto [xx, xy, yy, zz] = sum_terms(charges.size(), ranks, [&](std::size_t i) {
    const double q = std::abs(charges.charge[i]);
    const Vec3 r = axes.point_to_local(charges.position.get(i));
    return std::array{q * r.x * r.x, q * r.x * r.y, q * r.y * r.y, q * r.z * r.z};
  });
  axes = axes.compose(rotated_frame({}, {0, 0, std::atan2(2 * xy, xx - yy) / 2}));
  Vec3Array sample;
  for (const Vec3& position : sample_positions) {
    sample.push_back(axes.point_to_local(position));
  }
  const double half_gap = std::hypot((xx - yy) / 2, xy);
  const Vec3 sizes{local_size(((xx + yy) / 2 + half_gap) / gross, sample.x),
                   local_size(((xx + yy) / 2 - half_gap) / gross, sample.y),
                   local_size(zz / gross, sample.z) * lorentz_factor(mean_momentum)};
  const double floor = thinnest * std::max({sizes.x, sizes.y, sizes.z});
  if (!(floor > 0)) {
    return std::nullopt;
  }
  const double effective_count = gross * gross / squares;
  const double share = std::cbrt(overlap / std::max(effective_count, overlap));
  ParticleShape shape =
      simplify({std::max(sizes.x, floor), std::max(sizes.y, floor), std::max(sizes.z, floor)}, share);
  shape.axes = axes;
  if (at_cathode && shape.kind == ShapeKind::disc) {
    shape.semi_axes.z *= flattening_at_cathode;
  }
  return shape;
}

}  // namespace hornbeam::space_charge
