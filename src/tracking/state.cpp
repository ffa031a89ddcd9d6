#include "tracking/state.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "beam/shared_bunch.hpp"
#include "core/constants.hpp"
#include "hornbeam/core/error.hpp"

namespace hornbeam {
namespace {

void store(const ScreenHit& seen, std::size_t index, Bunch& bunch) {
  bunch.position.set(index, seen.position);
  bunch.momentum.set(index, seen.momentum);
  bunch.time[index] = seen.time;
  bunch.weight[index] = seen.weight;
  bunch.id[index] = seen.id;
}

Census own_census(std::span<const Particle> particles, double time) {
  // Lets particles without charge count when there are no others.
  constexpr double least_weight = 1e-100;
  Census census;
  Vec3 origin;  // sums about a member keep their digits far down the line
  for (const Particle& particle : particles) {
    if (particle.time > time) {
      ++census.waiting;
      census.next_birth = std::min(census.next_birth, particle.time);
    } else if (!particle.lost) {
      if (census.alive++ == 0) {
        origin = particle.position;
      }
      const double weight = std::max(particle.weight, least_weight);
      census.charge += weight;
      census.centre += weight * (particle.position - origin);
      census.momentum += weight * particle.momentum;
      census.substep_rate += weight / particle.substep;
      census.momentum_squared += weight * dot(particle.momentum, particle.momentum);
    }
  }
  if (census.alive == 0) {
    return census;
  }
  census.centre = origin + census.centre / census.charge;
  census.momentum = census.momentum / census.charge;
  census.substep_rate /= census.charge;
  census.momentum_squared /= census.charge;
  return census;
}

void merge_census(Census& into, const Census& more) {
  into.waiting += more.waiting;
  into.next_birth = std::min(into.next_birth, more.next_birth);
  if (more.alive == 0) {
    return;
  }
  into.alive += more.alive;
  into.charge += more.charge;
  const double share = more.charge / into.charge;
  into.centre += share * (more.centre - into.centre);
  into.momentum += share * (more.momentum - into.momentum);
  into.momentum_squared += share * (more.momentum_squared - into.momentum_squared);
  into.substep_rate += share * (more.substep_rate - into.substep_rate);
}

}  // namespace

TrackingState initial_state(const Simulation& simulation) {
  const Bunch& beam = simulation.beam;
  TrackingState state;
  state.particles.reserve(beam.size());
  for (std::size_t i = 0; i < beam.size(); ++i) {
    const Particle particle{.position = beam.position.get(i),
                            .momentum = beam.momentum.get(i),
                            .self_force = {},
                            .time = beam.time[i],
                            .substep = simulation.stepping.substep.value_or(unlimited),
                            .weight = beam.weight[i],
                            .id = beam.id[i]};
    if (!std::isfinite(norm(particle.position) + norm(particle.momentum) + particle.time + particle.weight)) {
      throw RunError(fmt::format("particle {} starts with a value that is not finite", particle.id));
    }
    state.particles.push_back(particle);
  }
  state.start_time = earliest_time(beam, *simulation.ranks);
  state.time = state.start_time;
  state.crossings.resize(simulation.screens.size());
  state.map_visits.resize(simulation.lattice.size());
  state.approach.start = take_census(state.particles, state.time, *simulation.ranks).centre.z;
  return state;
}

void collect_bunch(std::span<const Particle> particles, double time, Bunch& bunch) {
  bunch.resize(particles.size());
  std::size_t count = 0;
  for (const Particle& particle : particles) {
    if (particle.is_alive_at(time)) {
      store(ScreenHit(particle), count++, bunch);
    }
  }
  bunch.resize(count);
}

void collect_bunch(const std::deque<ScreenHit>& hits, Bunch& bunch) {
  bunch.resize(hits.size());
  for (std::size_t i = 0; i < hits.size(); ++i) {
    store(hits[i], i, bunch);
  }
}

double Census::speed() const {
  return constants::speed_of_light * std::sqrt(momentum_squared / (1 + momentum_squared));
}

Census take_census(std::span<const Particle> particles, double time, Communicator& ranks) {
  return ranks.combine(own_census(particles, time), merge_census);
}

}  // namespace hornbeam
