#include "tracking/state.hpp"

#include "beam/shared_bunch.hpp"
#include "tracking/census.hpp"

namespace hornbeam {

TrackingState initial_state(const Simulation& simulation) {
  const Bunch& beam = simulation.beam;
  TrackingState state;
  state.particles.reserve(beam.size());
  for (std::size_t i = 0; i < beam.size(); ++i) {
    Particle particle{row_of(beam, i)};
    particle.leg = simulation.start_leg;
    particle.substep = simulation.stepping.substep.value_or(unlimited);
    state.particles.push_back(particle);
  }
  state.start_time = earliest_time(beam, *simulation.ranks);
  state.time = state.start_time;
  state.crossings.resize(simulation.screens.size());
  state.map_visits.resize(simulation.lattice.size());
  state.approach.start = combine_census(census_of(state.particles, state.time), *simulation.ranks).centre.z;
  return state;
}

}  // namespace hornbeam
