#include "tracking/step_error.hpp"

#include <algorithm>
#include <cmath>

#include "core/kinematics.hpp"
#include "core/sampling.hpp"
#include "space_charge/beam_frame.hpp"
#include "space_charge/shapes/covariance.hpp"
#include "tracking/beams.hpp"
#include "tracking/push/boundaries.hpp"

namespace hornbeam {
namespace {

/// The share of the bunch's spread in momentum that counts beside the impulse, which spares a weak force.
constexpr double share_of_spread = 0.02;
/// Along an axis with next to no force, errors count against this share of the whole impulse.
constexpr double least_share_of_impulse = 1e-3;
/// The spread passes through nothing at a waist, so the scale follows it down by no more than this in a step.
constexpr double fading = 0.8;
/// The emittance of a cold beam counts as if its momenta scattered by this share of the impulse.
constexpr double least_scatter = 0.02;
constexpr double largest_jitter = 0.3;  ///< of the force
constexpr double jitter_over_plain_miss = 0.7;
/// A parabola through three values predicts the next with this many times their noise.
constexpr double noise_gain = 4.5;
/// The means over this many particles are good enough to choose a step by.
constexpr std::size_t most_witnesses = 3000;

template <class Operation, class... Vectors>
Vec3 by_axis(const Operation& operation, const Vectors&... vectors) {
  return {operation(vectors.x...), operation(vectors.y...), operation(vectors.z...)};
}

Vec3 unsigned_parts(const Vec3& v) { return {std::abs(v.x), std::abs(v.y), std::abs(v.z)}; }

/// Sums over the particles, along the bunch's axes.
struct StepSums {
  double weight = 0;
  Vec3 force;             ///< V/m
  Vec3 uncancelled;       ///< see SolvedForce
  Vec3 error;             ///< of the mean force over the step
  Vec3 spread;            ///< of gamma beta
  double miss = 0;        ///< of the prediction
  double plain_miss = 0;  ///< of one of lower order
  double newcomers = 0;   ///< particles with too few forces to predict from
  /// For each plane across the motion, of the position, the momentum and the error in it, in that order.
  std::array<space_charge::PointSums, 2> planes;

  void add(const StepSums& more) {
    weight += more.weight;
    force += more.force;
    uncancelled += more.uncancelled;
    error += more.error;
    spread += more.spread;
    miss += more.miss;
    plain_miss += more.plain_miss;
    newcomers += more.newcomers;
    planes[0] += more.planes[0];
    planes[1] += more.planes[1];
  }
};

/// The error of a particle's mean force over the step, from what the polynomial through its `known` earlier
/// forces missed the new one by. These are the constants of Adams and Moulton for one order less than is
/// used. A single force shows only a slope, whose square stands for the curvature.
double error_per_miss(std::size_t known, const Vec3& miss, const Vec3& force) {
  if (known >= 2) {
    return known == 2 ? 1.0 / 12 : 1.0 / 24;
  }
  return norm(miss) < norm(force) ? norm(miss) / norm(force) / 12 : 1.0 / 12;
}

/// A particle as forecast, with its solved force.
struct Witness {
  Vec3 position;
  Vec3 momentum;
  ForceHistory earlier;
  Vec3 force;
  double charge = 0;  ///< of all that it stands for
  double weight = 0;  ///< likewise, but so that a weak bunch counts too
};

/// Some of the living particles, which stand for all. In a large bunch they are short runs, evenly spaced,
/// and any particle that is far heavier than most.
std::vector<Witness> pick_witnesses(const Forecast& bunch, const SolvedForce& solved, const Census& census,
                                    const Overlay& overlay) {
  constexpr std::size_t run_length = 8;  // which share their lines in the cache
  const double mean_charge = census.charge / static_cast<double>(census.alive);
  const std::size_t stride = 1 + census.alive / most_witnesses;
  const double heavy = static_cast<double>(stride) * mean_charge;
  const std::span weights(bunch.start.weight.data(), bunch.start.count_by(bunch.time));
  std::vector<Witness> witnesses;
  witnesses.reserve(most_witnesses + run_length);
  const auto add = [&](std::size_t i, double stands_for) {
    if (bunch.orbits.lost[i] == 0) {
      witnesses.push_back({bunch.orbits.position.get(i), bunch.orbits.momentum.get(i),
                           bunch.start.self_force.get(i), solved.force.get(i), stands_for * weights[i],
                           stands_for * (weights[i] + mean_charge)});
      Witness& added = witnesses.back();
      added.weight *= overlay.move(bunch.start.id[i], added.position, added.momentum);
    }
  };
  for (std::size_t first = 0, run = 0; first < weights.size(); first += stride * run_length, ++run) {
    const std::size_t begin = first + run_length * place_in_stratum(run, stride);
    for (std::size_t i = begin; i < std::min(begin + run_length, weights.size()); ++i) {
      if (weights[i] <= heavy) {
        add(i, static_cast<double>(stride));
      }
    }
  }
  const auto is_heavy = [heavy](double weight) { return weight > heavy; };
  for (auto at = weights.begin(); (at = std::find_if(at, weights.end(), is_heavy)) != weights.end(); ++at) {
    add(static_cast<std::size_t>(at - weights.begin()), 1);
  }
  return witnesses;
}

StepSums sum_step(const Forecast& bunch, const Census& census, const SolvedForce& solved,
                  const SolveTimes& solves, double impulse_per_force, const Overlay& overlay) {
  const Frame axes = space_charge::beam_axes(census.momentum);
  const ForceInterpolation forces(solves);
  StepSums sums{.uncancelled = unsigned_parts(axes.vector_to_local(solved.uncancelled))};
  for (const Witness& particle : pick_witnesses(bunch, solved, census, overlay)) {
    const Vec3& force = particle.force;
    const double weight = particle.weight;
    const Vec3 momentum = axes.vector_to_local(particle.momentum - census.momentum);
    const std::size_t known = std::min(particle.earlier.count, solves.count);
    sums.weight += weight;
    sums.force += weight * unsigned_parts(axes.vector_to_local(force));
    sums.spread += weight * unsigned_parts(momentum);
    sums.newcomers += known < 2 ? 1 : 0;
    if (known == 0) {
      continue;  // how finely births are followed is a matter for the emission's marks
    }
    const auto predicted = [&](std::size_t count) {
      return value_of(forces.through({particle.earlier.at, count}), bunch.time - solves.at[0]);
    };
    const Vec3 miss = force - predicted(known);
    sums.miss += weight * norm(miss);
    sums.plain_miss += weight * norm(force - predicted(known - 1));
    const Vec3 error = error_per_miss(known, miss, force) * axes.vector_to_local(miss);
    sums.error += weight * unsigned_parts(error);
    const Vec3 offset = axes.vector_to_local(particle.position - census.centre);
    sums.planes[0] += {{offset.x, momentum.x, impulse_per_force * error.x}, particle.charge};
    sums.planes[1] += {{offset.y, momentum.y, impulse_per_force * error.y}, particle.charge};
  }
  return sums;
}

/// What is linear in the position changes no emittance, so it is taken out of the momenta and their errors.
double emittance_error(const space_charge::PointSums& plane, double noise, double least_spread) {
  const space_charge::Covariance moments = plane.covariance();
  const double spread2 =
      std::max(moments.yy - moments.xy * moments.xy / moments.xx, least_spread * least_spread);
  const double error2 = moments.zz - moments.xz * moments.xz / moments.xx - noise * noise;
  return error2 > 0 && spread2 > 0 ? std::sqrt(error2 / spread2) : 0;
}

}  // namespace

StepVerdict judge_step(const Simulation& simulation, const TrackingState& state, const Forecast& bunch,
                       const SolvedForce& solved, double until, double least_share) {
  Communicator& ranks = *simulation.ranks;
  const Census census = combine_census(census_of(bunch.orbits, bunch.start.weight, bunch.time), ranks);
  const StepMemory& memory = state.stepping;
  if (census.alive == 0) {
    return {.scale = memory.impulse_scale};
  }
  const double impulse_per_force = std::abs(q_over_mc_of(simulation.beam.species)) * (until - state.time);
  const Overlay overlay(simulation, bunch.start, bunch.orbits, bunch.time, census);
  const StepSums sums =
      ranks.combine(sum_step(bunch, census, solved, memory.solves, impulse_per_force, overlay),
                    [](StepSums& into, const StepSums& more) { into.add(more); });

  const double per_force = impulse_per_force / sums.weight;
  const Vec3 impulse = by_axis(greater, per_force * sums.force,
                               impulse_per_force / static_cast<double>(census.alive) * sums.uncancelled);
  const Vec3 spread = sums.spread / sums.weight;
  // An impulse along the motion is gamma times what it is in the rest frame.
  const double gamma = lorentz_factor(census.momentum);
  const auto at_rest = [&](const Vec3& v) { return std::hypot(v.x, v.y, v.z / gamma); };
  const Vec3 isotropic{1, 1, gamma};

  // No shorter step would lessen what the solver's own errors add.
  const Vec3 noise = noise_gain / 24 * solved.solver_error * at_rest(impulse) / std::sqrt(3.0) * isotropic;
  const Vec3 error =
      by_axis([](double all, double own,
                 double least) { return std::sqrt(std::max(least * least, all * all - own * own)); },
              per_force * sums.error, noise, least_share * impulse);
  // A force that swings to and fro adds up to no more than the spread that it leaves.
  const auto grown = [](double before, double more, double now) {
    return std::min(before + more, std::max({now, more, fading * before}));
  };
  // In a bend, dispersion turns the impulse along the orbit into one across it.
  const Vec3 turned =
      (until - state.time) * (memory.impulse_scale.z + impulse.z) *
      unsigned_parts(space_charge::beam_axes(census.momentum).vector_to_local(solved.turning));
  const Vec3 scale = by_axis(grown, memory.impulse_scale, impulse + turned, spread);
  const Vec3 counted =
      scale + Vec3{0, 0, solved.least_voltage * impulse_per_force / (constants::c * (until - state.time))};
  const Vec3 yardstick =
      counted + share_of_spread * spread + least_share_of_impulse * at_rest(counted) * isotropic;
  const double of_emittance = std::max(emittance_error(sums.planes[0], noise.x, least_scatter * yardstick.x),
                                       emittance_error(sums.planes[1], noise.y, least_scatter * yardstick.y));
  return {.errors = error,
          .yardstick = yardstick,
          .scale = scale,
          .impulse = at_rest(impulse),
          .emittance_error = sums.newcomers > 0 ? 0 : of_emittance,
          .is_jitter = least_share == 0 && memory.solves.count > 1 &&
                       sums.miss > jitter_over_plain_miss * sums.plain_miss &&
                       sums.miss < largest_jitter * norm(sums.force)};
}

double StepVerdict::relative(const Vec3& absolute) const {
  const auto [x, y, z] =
      by_axis([](double part, double whole) { return whole > 0 ? part / whole : 0; }, absolute, yardstick);
  return std::max({x, y, z});
}

}  // namespace hornbeam
