#include "beam/statistics.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <vector>

#include "beam/eigen_emittances.hpp"
#include "beam/moments.hpp"
#include "beam/quantile.hpp"
#include "core/constants.hpp"
#include "core/kinematics.hpp"

namespace hornbeam {
namespace {

/// Each particle's weight over a power of two just above the heaviest's, or 1 if none has any. Some rank has
/// particles.
class RelativeWeights {
 public:
  RelativeWeights(std::span<const double> weights, Communicator& ranks) : weights_(weights), ranks_(ranks) {
    const double own_greatest = range_of(weights).second;
    const auto own = std::ranges::find(weights, own_greatest);
    const std::vector<double> greatest = ranks.gather(own_greatest);
    const auto holder = std::ranges::max_element(greatest);
    if (static_cast<std::size_t>(holder - greatest.begin()) == ranks.rank()) {
      heaviest_ = static_cast<std::size_t>(own - weights.begin());
    }
    floor_ = *holder > 0 ? 0 : 1;
    per_unit_ = *holder > 0 ? std::scalbn(0.5, -std::max(std::ilogb(*holder), -1000)) : 1;
  }

  double operator()(std::size_t i) const { return (weights_[i] + floor_) * per_unit_; }
  [[nodiscard]] double in_coulombs(double relative) const { return floor_ > 0 ? 0 : relative / per_unit_; }
  [[nodiscard]] Communicator& ranks() const { return ranks_; }

  template <typename Coordinates>
  [[nodiscard]] auto moments(const Coordinates& values) const {
    return moments(values, *this);
  }

  template <typename Coordinates, typename Weight>
  [[nodiscard]] auto moments(const Coordinates& values, const Weight& weight) const {
    return Moments<std::tuple_size_v<decltype(values(0))>>(weights_.size(), heaviest_, weight, values,
                                                           ranks_);
  }

 private:
  std::span<const double> weights_;
  Communicator& ranks_;
  std::optional<std::size_t> heaviest_;  ///< on the rank that holds it
  double per_unit_ = 1;
  double floor_ = 0;
};

auto pair_of(std::span<const double> first, std::span<const double> second) {
  return [=](std::size_t i) { return std::array{first[i], second[i]}; };
}

double area_of(const Moments<2>& moments) { return moments.volume(2); }

/// Of x, px, y, py and the momentum's magnitude. A plane is named by the index of its position.
using TransverseMoments = Moments<5>;
constexpr std::size_t x_plane = 0;
constexpr std::size_t y_plane = 2;
constexpr std::size_t total_momentum = 4;

TransverseMoments transverse_moments(const BunchView& bunch, const RelativeWeights& weights) {
  return weights.moments([r = bunch.position, u = bunch.momentum](std::size_t i) {
    return std::array{r.x[i], u.x[i], r.y[i], u.y[i], norm(u.get(i))};
  });
}

TwissStatistics twiss_of(const TransverseMoments& moments, std::size_t plane) {
  // Magnetic fields keep the momentum only to rounding, which adds up over the steps.
  constexpr double least_spread = 1e-12;
  const double p = moments.mean(total_momentum);
  const bool has_spread = moments.sigma(moments[total_momentum]) > least_spread * p;
  const auto delta = has_spread ? moments[total_momentum] : TransverseMoments::Deviation{};
  TwissStatistics twiss{.eta = moments.slope(moments[plane], delta) * p,
                        .etap = moments.slope(moments[plane + 1], delta)};

  const auto x = moments.without(moments[plane], delta);
  const auto u = moments.without(moments[plane + 1], delta);
  const double area = moments.area(x, u);
  // What the rounding of the coordinates would give a beam that has no emittance.
  const auto rounding = [&](std::size_t k, double dispersed) {
    return 64 * std::numeric_limits<double>::epsilon() *
           (moments.sigma(moments[k]) + std::abs(moments.mean(k)) + std::abs(dispersed));
  };
  const double noise =
      moments.sigma(u) * rounding(plane, twiss.eta) + moments.sigma(x) * rounding(plane + 1, twiss.etap * p);
  if (area > noise && p > 0) {
    twiss.norm_emit = area;
    twiss.emit = area / p;
    twiss.beta = moments.covariance(x, x) / twiss.emit;
    twiss.alpha = -moments.covariance(x, u) / area;
  }
  return twiss;
}

/// Ranks the particles by their action in the whole bunch's ellipse.
double core_emittance(const TransverseMoments& moments, std::size_t plane, std::span<const double> x,
                      std::span<const double> u, const RelativeWeights& weights, double share = core_share) {
  const double size = moments.sigma(moments[plane]);
  const double spread = moments.sigma(moments.without(moments[plane + 1], moments[plane]));
  if (!(size * spread > 0)) {
    return 0;
  }
  const double slope = moments.slope(moments[plane + 1], moments[plane]);
  const double mean_x = moments.mean(plane);
  const double mean_u = moments.mean(plane + 1);
  const double per_size = 1 / size;
  const double per_spread = 1 / spread;
  std::vector<float> actions(x.size());
#pragma omp parallel for simd schedule(static) if (parallel : x.size() > 4096)
  for (std::size_t i = 0; i < x.size(); ++i) {
    const double along = (x[i] - mean_x) * per_size;
    const double across = ((u[i] - mean_u) - slope * (x[i] - mean_x)) * per_spread;
    actions[i] = static_cast<float>(along * along + across * across);
  }
  const Quantile core(actions, weights, moments.total_weight(), share, weights.ranks());
  const auto weight_in_core = [weights, core, action = actions.data()](std::size_t i) {
    return weights(i) * core.part(action[i]);
  };
  return area_of(weights.moments(pair_of(x, u), weight_in_core));
}

/// Of x, px, y and py, with each particle moved along a straight line to `mean_z`. Beyond 45 degrees from z
/// it is moved less, and at 90 degrees not at all, so that no single particle can make up the result.
Moments<4> drifted_moments(const BunchView& bunch, double mean_z, const RelativeWeights& weights) {
  return weights.moments([r = bunch.position, u = bunch.momentum, mean_z](std::size_t i) {
    const double larger = std::max(u.z[i] * u.z[i], u.x[i] * u.x[i] + u.y[i] * u.y[i]);
    const double flight = (mean_z - r.z[i]) * u.z[i] / (larger + std::numeric_limits<double>::min());
    return std::array{r.x[i] + flight * u.x[i], u.x[i], r.y[i] + flight * u.y[i], u.y[i]};
  });
}

Vec3 mean_spin_of(const BunchView& bunch, const RelativeWeights& weights) {
  if (!bunch.has_spin) {
    return {};
  }
  const Moments<3> moments = weights.moments(
      [spin = bunch.spin](std::size_t i) { return std::array{spin.x[i], spin.y[i], spin.z[i]}; });
  return {moments.mean(0), moments.mean(1), moments.mean(2)};
}

}  // namespace

Statistics compute_statistics(const BunchView& bunch, Communicator& ranks) {
  const std::size_t count = ranks.sum(bunch.size());
  if (count == 0) {
    return {.has_spin = bunch.has_spin};
  }
  const Vec3Span& r = bunch.position;
  const Vec3Span& u = bunch.momentum;
  const RelativeWeights weights(bunch.weight, ranks);
  const TransverseMoments across = transverse_moments(bunch, weights);
  const Moments<2> along = weights.moments(pair_of(r.z, u.z));
  const Moments<2> timing = weights.moments(
      [u, time = bunch.time](std::size_t i) { return std::array{time[i], kinetic_factor(u.get(i))}; });

  const double emit_x = across.area(across[x_plane], across[x_plane + 1]);
  const double emit_y = across.area(across[y_plane], across[y_plane + 1]);
  const double sigma_z = along.sigma(along[0]);
  const auto eigen = eigen_emittances(symplectic_areas<4>(across), across.volume(4));
  const Moments<4> drifted = drifted_moments(bunch, along.mean(0), weights);
  const Vec3 mean_spin = mean_spin_of(bunch, weights);
  return {.n_alive = count,
          .charge = weights.in_coulombs(across.total_weight()),
          .mean_t = timing.mean(0),
          .sigma_t = timing.sigma(timing[0]),
          .mean_position = {across.mean(x_plane), across.mean(y_plane), along.mean(0)},
          .sigma_position = {across.sigma(across[x_plane]), across.sigma(across[y_plane]), sigma_z},
          .mean_kinetic_energy = bunch.species.rest_energy * timing.mean(1),
          .sigma_energy = bunch.species.rest_energy * timing.sigma(timing[1]),
          .norm_emit_x = emit_x,
          .norm_emit_y = emit_y,
          .norm_emit_z = sigma_z > 0 ? area_of(along) : constants::speed_of_light * area_of(timing),
          .norm_emit_4d = across.volume(4),
          .norm_emit_core_x = core_emittance(across, x_plane, r.x, u.x, weights),
          .norm_emit_core_y = core_emittance(across, y_plane, r.y, u.y, weights),
          .norm_emit_canonical_x = emit_x,
          .norm_emit_canonical_y = emit_y,
          .twiss_x = twiss_of(across, x_plane),
          .twiss_y = twiss_of(across, y_plane),
          .norm_emit_eigen_1 = eigen[0],
          .norm_emit_eigen_2 = eigen[1],
          .has_spin = bunch.has_spin,
          .mean_spin = mean_spin,
          .polarisation = norm(mean_spin),
          .sigma_drifted_x = drifted.sigma(drifted[x_plane]),
          .sigma_drifted_y = drifted.sigma(drifted[y_plane]),
          .norm_emit_drifted_x = drifted.area(drifted[x_plane], drifted[x_plane + 1]),
          .norm_emit_drifted_y = drifted.area(drifted[y_plane], drifted[y_plane + 1])};
}

std::array<double, 2> compute_core_emittances(const BunchView& bunch, double share, Communicator& ranks) {
  const RelativeWeights weights(bunch.weight, ranks);
  const TransverseMoments across = transverse_moments(bunch, weights);
  return {core_emittance(across, x_plane, bunch.position.x, bunch.momentum.x, weights, share),
          core_emittance(across, y_plane, bunch.position.y, bunch.momentum.y, weights, share)};
}

double compute_emittance(const BunchView& bunch, std::span<const double> position,
                         std::span<const double> momentum, Communicator& ranks) {
  return area_of(RelativeWeights(bunch.weight, ranks).moments(pair_of(position, momentum)));
}

}  // namespace hornbeam
