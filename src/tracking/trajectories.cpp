#include "tracking/trajectories.hpp"

#include <algorithm>
#include <map>

namespace hornbeam {
namespace {

/// The self-force bends a path even where no element calls for sub-steps.
constexpr double fewest_points_of_a_push = 4;

/// Their indices, among those that have appeared by `time`.
std::vector<std::size_t> find_chosen(const Simulation& simulation, const Particles& particles, double time) {
  std::vector<std::size_t> indices;
  const std::size_t count = simulation.trajectory_ids.empty() ? 0 : particles.count_by(time);
  for (std::size_t i = 0; i < count; ++i) {
    if (std::ranges::binary_search(simulation.trajectory_ids, particles.id[i])) {
      indices.push_back(i);
    }
  }
  return indices;
}

}  // namespace

void begin_trajectories(const Simulation& simulation, TrackingState& state) {
  for (const std::size_t i : find_chosen(simulation, state.particles, state.time)) {
    state.trajectories.push_back(state.particles.get(i));
  }
}

// The bunch's own push keeps no record, so the few particles go through it again.
void extend_trajectories(const Simulation& simulation, const Pusher& pusher, const MadePush& push,
                         std::deque<ParticleRow>& points) {
  const Particles& start = push.start;
  std::vector<Particle> chosen;
  std::map<std::int64_t, ParticleRow> ends;
  for (const std::size_t i : find_chosen(simulation, start, push.until)) {
    const Particle& particle = chosen.emplace_back(start.get(i));
    if (particle.time > push.from) {
      points.push_back(particle);
    }
    if (particle.time < push.until) {
      ends[particle.id] = {push.end.position.get(i), push.end.momentum.get(i), push.until, particle.weight,
                           particle.id};
    }
  }
  if (ends.empty()) {
    return;
  }
  for (const Absorption& absorption : push.events.absorptions) {
    if (const auto end = ends.find(absorption.particle.id); end != ends.end()) {
      end->second = absorption.particle;
    }
  }
  PushQuality quality = push.quality.unwatched();
  quality.records_substeps = true;
  if (simulation.has_self_force()) {
    quality.longest_substep =
        std::min(quality.longest_substep, 1.001 * (push.until - push.from) / fewest_points_of_a_push);
  }
  for (const ParticleRow& point : pusher.push(chosen, push.until, quality).substeps) {
    if (point.time < ends.at(point.id).time) {
      points.push_back(point);
    }
  }
  for (const auto& [id, end] : ends) {
    points.push_back(end);
  }
}

}  // namespace hornbeam
