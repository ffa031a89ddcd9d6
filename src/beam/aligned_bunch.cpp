#include "beam/aligned_bunch.hpp"

#include <cmath>
#include <utility>

#include "beam/columns.hpp"
#include "beam/eigen_emittances.hpp"
#include "beam/statistics.hpp"
#include "core/constants.hpp"
#include "core/frame.hpp"
#include "core/kinematics.hpp"

namespace hornbeam {
namespace {

constexpr double least_turn = 1e-3;  // rad

/// The mean momentum of a warm beam points anywhere within its divergence. To follow that would tilt a
/// pancake by more than its length.
bool moves_along_z(const Bunch& bunch, const Vec3& mean) {
  const double variance = weighted_mean(bunch, [&](std::size_t i) {
    const Vec3 offset = bunch.momentum.get(i) - mean;
    return offset.x * offset.x + offset.y * offset.y;
  });
  const double astray = norm({mean.x, mean.y, std::min(mean.z, 0.0)});
  return astray <= std::max(least_turn * norm(mean), std::sqrt(variance));
}

/// Those that a single bend would leave, of any tilt. One that is vertical keeps x even beyond 90 deg.
Frame axes_along(const Vec3& direction) {
  constexpr Frame upside_down{{}, {1, 0, 0}, {0, -1, 0}, {0, 0, -1}};
  const bool is_vertical = std::abs(direction.y) > std::abs(direction.x) + least_turn / 2;
  return turned_onto(is_vertical && direction.z < 0 ? upside_down : Frame{}, direction);
}

}  // namespace

AlignedBunch align(Bunch bunch, Spread spread) {
  AlignedBunch aligned{std::move(bunch), spread};
  if (spread == Spread::in_t || aligned.size() == 0) {
    return aligned;
  }
  const Vec3 mean = weighted_mean(aligned, [&](std::size_t i) { return aligned.momentum.get(i); });
  aligned.is_turned = !moves_along_z(aligned, mean);
  if (aligned.is_turned) {
    const Frame axes = axes_along(mean / norm(mean));
    aligned.is_turned_obliquely = std::min(std::abs(mean.x), std::abs(mean.y)) > least_turn * norm(mean);
    const Vec3 centroid = weighted_mean(aligned, [&](std::size_t i) { return aligned.position.get(i); });
    for (std::size_t i = 0; i < aligned.size(); ++i) {
      aligned.position.set(i, centroid + axes.vector_to_local(aligned.position.get(i) - centroid));
      aligned.momentum.set(i, axes.vector_to_local(aligned.momentum.get(i)));
      if (aligned.has_spin) {
        aligned.spin.set(i, axes.vector_to_local(aligned.spin.get(i)));
      }
    }
  }
  return aligned;
}

Spread spread_of(const Bunch& bunch) {
  constexpr double flatness = 1e-3;  // other programs stop particles on a screen only so well
  const Statistics whole = compute_statistics(bunch, single_rank());
  const bool is_on_plane = whole.sigma_position.z <= flatness * mean_speed(bunch) * whole.sigma_t;
  return whole.sigma_t > 0 && is_on_plane ? Spread::in_t : Spread::in_z;
}

bool drift_to_one_time(Bunch& bunch) {
  const double mean = weighted_mean(bunch, [&](std::size_t i) { return bunch.time[i]; });
  bool has_moved = false;
  for (std::size_t i = 0; i < bunch.size(); ++i) {
    const double flight = constants::speed_of_light * (mean - std::exchange(bunch.time[i], mean));
    bunch.position.set(i, bunch.position.get(i) + flight * beta_of(bunch.momentum.get(i)));
    has_moved = has_moved || flight != 0;
  }
  return has_moved;
}

Bunch particles_among(const Bunch& bunch, std::span<const std::size_t> indices) {
  Bunch part = empty_like(bunch);
  part.resize(indices.size());
  for (std::size_t i = 0; i < indices.size(); ++i) {
    set_row(part, i, row_of(bunch, indices[i]));
  }
  return part;
}

double mean_speed(const Bunch& bunch) {
  return constants::speed_of_light *
         weighted_mean(bunch, [&](std::size_t i) { return norm(beta_of(bunch.momentum.get(i))); });
}

std::array<double, 3> eigen_emittances_6d(const AlignedBunch& bunch) {
  const auto heaviest = std::ranges::max_element(bunch.weight);
  const auto weight = [&](std::size_t i) { return *heaviest > 0 ? bunch.weight[i] / *heaviest : 1; };
  const bool is_screen = bunch.spread == Spread::in_t;
  const auto coordinates = [&](std::size_t i) {
    const Vec3 r = bunch.position.get(i);
    const Vec3 u = bunch.momentum.get(i);
    // On a screen the canonical pair is -ct and the energy; the sign matters once the planes are coupled.
    const double ahead = is_screen ? constants::speed_of_light * (bunch.time[0] - bunch.time[i]) : r.z;
    return std::array{r.x, u.x, r.y, u.y, ahead, is_screen ? kinetic_factor(u) : u.z};
  };
  const auto reference = static_cast<std::size_t>(heaviest - bunch.weight.begin());
  return eigen_emittances(
      symplectic_areas<6>(Moments<6>(bunch.size(), reference, weight, coordinates, single_rank())));
}

}  // namespace hornbeam
