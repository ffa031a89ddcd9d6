#include "tracking/state.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "tracking/beams.hpp"

namespace hornbeam {
namespace {

/// Their places run through one beam after the other.
void load_beams(const Simulation& simulation, Particles& particles) {
  Communicator& ranks = *simulation.ranks;
  particles.has_spin = has_spin(simulation);
  std::size_t earlier_places = 0;
  for (std::size_t k = 0; k < simulation.beam_count(); ++k) {
    const Bunch& beam = simulation.beam_at(k);
    const auto first = static_cast<std::ptrdiff_t>(particles.size());
    particles.resize(particles.size() + beam.size());
    for_each_column(beam, [&](ParticleColumn, auto pick) {
      std::ranges::copy(pick(beam), pick(particles).begin() + first);
    });
    std::fill(particles.leg.begin() + first, particles.leg.end(), simulation.start_leg_at(k));
    std::iota(particles.place.begin() + first, particles.place.end(),
              static_cast<std::uint32_t>(earlier_places + ranks.sum_before(beam.size())));
    earlier_places += ranks.sum(beam.size());
  }
  std::ranges::fill(particles.substep, simulation.stepping.substep.value_or(unlimited));
}

}  // namespace

void number_places(Particles& particles, Communicator& ranks) {
  std::iota(particles.place.begin(), particles.place.end(),
            static_cast<std::uint32_t>(ranks.sum_before(particles.size())));
}

void start_course(const Simulation& simulation, std::size_t beam, int leg, TrackingState& state) {
  const Particles& particles = state.particles;
  Census census = census_of_beam(simulation, particles, particles, beam, state.time);
  if (census.alive == 0) {
    census = census_of_beam(simulation, particles, particles, beam, unlimited);
  }
  state.line_of(beam).course = Course::on(simulation.path_frame(leg), census.centre);
}

TrackingState initial_state(const Simulation& simulation) {
  TrackingState state;
  load_beams(simulation, state.particles);
  state.start_time = earliest_time(simulation);
  state.time = state.start_time;
  state.particles.order_by_birth(state.time);
  state.crossings.resize(simulation.screens.size());
  state.crossing_spins.resize(simulation.screens.size());
  state.map_visits.resize(simulation.lattice.size());
  state.place_times.assign(simulation.snapshot_places.size(), std::nan(""));
  state.companion_lines.resize(simulation.companions.size());
  for (std::size_t beam = 0; beam < simulation.beam_count(); ++beam) {
    start_course(simulation, beam, simulation.start_leg_at(beam), state);
  }
  state.approach.start = state.line.course.axes.origin.z;
  return state;
}

}  // namespace hornbeam
