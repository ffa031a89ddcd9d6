#include "tracking/snapshot_frames.hpp"

#include <algorithm>

#include "tracking/census.hpp"

namespace hornbeam {

std::vector<SnapshotFrame> frames_due(const Simulation& simulation, const TrackingState& state,
                                      Occasion occasion) {
  std::vector<SnapshotFrame> frames;
  const auto add = [&](const SnapshotFrame& frame) {
    if (std::ranges::find(frames, frame) == frames.end()) {
      frames.push_back(frame);
    }
  };
  if (occasion != Occasion::place) {
    const auto [first, last] = simulation.frames_at_times.equal_range(state.time);
    std::for_each(first, last, [&](const auto& entry) { add(entry.second); });
  }
  for (std::size_t i = 0; occasion != Occasion::time && i < state.place_times.size(); ++i) {
    if (state.place_times[i] == state.time) {
      add(simulation.snapshot_places[i].frame);
    }
  }
  return frames.empty() ? std::vector{simulation.snapshot_frame} : frames;
}

Bunch seen_from(const Frame& frame, Bunch bunch) {
  for (std::size_t i = 0, count = frame.is_parent() ? 0 : bunch.size(); i < count; ++i) {
    bunch.position.set(i, frame.point_to_local(bunch.position.get(i)));
    bunch.momentum.set(i, frame.vector_to_local(bunch.momentum.get(i)));
    if (bunch.has_spin) {
      bunch.spin.set(i, frame.vector_to_local(bunch.spin.get(i)));
    }
  }
  return bunch;
}

int leg_of_beam(const Simulation& simulation, const Particles& particles, std::size_t beam, double time) {
  int last_leg = simulation.start_leg_at(beam);
  for (const PlacedElement& placed : simulation.lattice) {
    last_leg = std::max(last_leg, placed.next_leg);
  }
  if (last_leg == 0) {
    return 0;
  }
  std::vector<double> charges(static_cast<std::size_t>(last_leg) + 1);
  const std::size_t count = particles.count_by(time);
  for (std::size_t i = 0; i < count; ++i) {
    if (simulation.beam_of(particles.id[i]) == beam) {
      charges.at(static_cast<std::size_t>(particles.leg[i])) += particles.weight[i] + least_census_weight;
    }
  }
  charges = simulation.ranks->sum(charges);
  return static_cast<int>(std::ranges::max_element(charges) - charges.begin());
}

}  // namespace hornbeam
