#include "tracking/state.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/constants.hpp"
#include "hornbeam/core/error.hpp"

namespace hornbeam {
namespace {

void store(const Sighting& seen, std::size_t index, Bunch& bunch) {
  bunch.position.set(index, seen.position);
  bunch.momentum.set(index, seen.momentum);
  bunch.time[index] = seen.time;
  bunch.weight[index] = seen.weight;
  bunch.id[index] = seen.id;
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
  state.start_time = beam.size() > 0 ? std::ranges::min(beam.time) : 0;
  state.time = state.start_time;
  state.crossings.resize(simulation.screens.size());
  state.map_visits.resize(simulation.lattice.size());
  state.approach.start = take_census(state.particles, state.time).centre.z;
  return state;
}

void collect_bunch(std::span<const Particle> particles, double time, Bunch& bunch) {
  bunch.resize(particles.size());
  std::size_t count = 0;
  for (const Particle& particle : particles) {
    if (particle.is_alive_at(time)) {
      store(Sighting(particle), count++, bunch);
    }
  }
  bunch.resize(count);
}

void collect_bunch(const std::deque<Sighting>& sightings, Bunch& bunch) {
  bunch.resize(sightings.size());
  for (std::size_t i = 0; i < sightings.size(); ++i) {
    store(sightings[i], i, bunch);
  }
}

Census take_census(std::span<const Particle> particles, double time) {
  // Lets particles without charge count when there are no others.
  constexpr double least_weight = 1e-100;
  Census census;
  Vec3 origin;  // sums about a member keep their digits far down the line
  double momentum_squared = 0;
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
      momentum_squared += weight * dot(particle.momentum, particle.momentum);
    }
  }
  if (census.alive == 0) {
    return census;
  }
  census.centre = origin + census.centre / census.charge;
  census.momentum = census.momentum / census.charge;
  census.substep_rate /= census.charge;
  census.speed = constants::speed_of_light * std::sqrt(momentum_squared / (census.charge + momentum_squared));
  return census;
}

}  // namespace hornbeam
