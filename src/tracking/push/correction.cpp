#include "tracking/push/correction.hpp"

#include <algorithm>

#include "core/constants.hpp"
#include "tracking/push/beamline.hpp"
#include "tracking/push/spin.hpp"

namespace hornbeam {
namespace {

/// The difference between the two polynomials vanishes at the `known` earlier solves.
Correction::Weights weights_of(const SolveTimes& solves, std::size_t known) {
  const auto share_at = [&](double time, std::size_t own, std::size_t first) {  // Lagrange's polynomial
    double share = 1;
    for (std::size_t k = first; k <= known; ++k) {
      share *= k == own ? 1 : (time - solves.at[k]) / (solves.at[own] - solves.at[k]);
    }
    return share;
  };
  Correction::Weights weights{{1, -1}};
  for (std::size_t k = 1; k <= known; ++k) {
    weights.of_miss[k] = -share_at(solves.at[0], k, 1);
  }
  // Gauss's rule of three points is exact for both.
  const double step = solves.at[0] - solves.at[1];
  for (const auto& [left, weight] :
       {std::pair{0.1127016653792583, 5.0 / 18}, {0.5, 8.0 / 18}, {0.8872983346207417, 5.0 / 18}}) {
    const double part = weight * step * share_at(solves.at[0] - left * step, 0, 1);
    weights.impulse += part;
    weights.shift += part * left * step;
  }
  return weights;
}

/// Weights, for each lane.
struct CorrectionLanes {
  std::array<Lanes, kept_solves> of_miss;
  Lanes impulse;
  Lanes shift;
};

HORNBEAM_LANE_LOOPS void correct_lanes(const CorrectionLanes& weights, const ForceColumns& histories,
                                       double q_over_mc, std::size_t first, std::size_t count,
                                       Orbits& forecast, VectorLanes& __restrict before,
                                       VectorLanes& __restrict after) {
  VectorLanes miss;
  for (std::size_t solve = 0; solve < kept_solves; ++solve) {
    for (std::size_t i = 0; i < count; ++i) {
      miss.add(i, q_over_mc * weights.of_miss[solve][i] * histories.at[solve].get(first + i));
    }
  }
  HORNBEAM_INDEPENDENT_ITERATIONS
  for (std::size_t i = 0; i < count; ++i) {
    const Vec3 momentum = forecast.momentum.get(first + i);
    const double inverse_gamma = lane_inverse_root(1 + dot(momentum, momentum));
    const Vec3 beta = inverse_gamma * momentum;
    const Vec3 push = miss.get(i);
    before.set(i, forecast.position.get(first + i));
    after.set(
        i, before.get(i) + constants::c * inverse_gamma * weights.shift[i] * (push - dot(beta, push) * beta));
    forecast.position.set(first + i, after.get(i));
    forecast.momentum.set(first + i, momentum + weights.impulse[i] * push);
  }
  for (std::size_t i = 0; i < (forecast.has_spin ? count : 0); ++i) {
    const Vec3 angle = thomas_precession(forecast.momentum.get(first + i), weights.impulse[i] * miss.get(i));
    forecast.spin.set(first + i, turned_by(forecast.spin.get(first + i), angle));
  }
}

}  // namespace

Correction::Correction(const SolveTimes& solves, double q_over_mc)
    : solves_(solves.count), until_(solves.at[0]), q_over_mc_(q_over_mc) {
  for (std::size_t known = 0; known < solves.count; ++known) {
    by_known_.at(known) = weights_of(solves, known);
  }
}

Box Correction::apply(const Particles& start, std::size_t first, std::size_t last, Orbits& forecast) const {
  const std::size_t count = last - first;
  const std::uint8_t* const counts = &start.self_force.count[first];
  CorrectionLanes weights;
  for (std::size_t i = 0, end = 0; i < count; i = end) {
    end = static_cast<std::size_t>(
        std::find_if(counts + i, counts + count, [&](auto other) { return other != counts[i]; }) - counts);
    const std::size_t known = std::clamp<std::size_t>(counts[i], 1, solves_) - 1;
    const Weights& own = by_known_.at(known);
    const auto fill = [&](Lanes& lanes, double value) { std::fill(&lanes[i], &lanes[end - 1] + 1, value); };
    for (std::size_t solve = 0; solve < kept_solves; ++solve) {
      fill(weights.of_miss[solve], own.of_miss[solve]);
    }
    fill(weights.impulse, own.impulse);
    fill(weights.shift, own.shift);
    // Without a force on its path, a particle has had that at its birthplace since it appeared.
    for (std::size_t k = i; known == 0 && k < end; ++k) {
      weights.impulse[k] = std::max(0.0, until_ - start.time[first + k]);
      weights.shift[k] = weights.impulse[k] * weights.impulse[k] / 2;
    }
  }
  VectorLanes before;
  VectorLanes after;
  correct_lanes(weights, start.self_force, q_over_mc_, first, count, forecast, before, after);
  return box_around(before, count).joined(box_around(after, count));
}

}  // namespace hornbeam
