#include "tracking/state.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "beam/shared_bunch.hpp"
#include "tracking/census.hpp"

namespace hornbeam {

void number_places(Particles& particles, Communicator& ranks) {
  std::iota(particles.place.begin(), particles.place.end(),
            static_cast<std::uint32_t>(ranks.sum_before(particles.size())));
}

void start_course(const Simulation& simulation, int leg, TrackingState& state) {
  const Particles& particles = state.particles;
  const Vec3 centre =
      combine_census(census_of(particles, particles.weight, state.time), *simulation.ranks).centre;
  state.line.course = Course::on(simulation.path_frame(leg), centre);
}

TrackingState initial_state(const Simulation& simulation) {
  const Bunch& beam = simulation.beam;
  TrackingState state;
  Particles& particles = state.particles;
  particles.has_spin = beam.has_spin;
  particles.resize(beam.size());
  for_each_column(beam, [&](ParticleColumn, auto pick) { pick(particles) = pick(beam); });
  std::ranges::fill(particles.leg, simulation.start_leg);
  std::ranges::fill(particles.substep, simulation.stepping.substep.value_or(unlimited));
  number_places(particles, *simulation.ranks);
  state.start_time = earliest_time(beam, *simulation.ranks);
  state.time = state.start_time;
  particles.order_by_birth(state.time);
  state.crossings.resize(simulation.screens.size());
  state.crossing_spins.resize(simulation.screens.size());
  state.map_visits.resize(simulation.lattice.size());
  state.place_times.assign(simulation.snapshot_places.size(), std::nan(""));
  start_course(simulation, simulation.start_leg, state);
  state.approach.start = state.line.course.axes.origin.z;
  return state;
}

}  // namespace hornbeam
