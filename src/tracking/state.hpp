#pragma once

#include <cstddef>
#include <deque>
#include <limits>
#include <vector>

#include "beam/columns.hpp"
#include "tracking/track.hpp"

namespace hornbeam {

inline constexpr double unlimited = std::numeric_limits<double>::infinity();

/// Its time is ahead of the run's until it has appeared.
struct Particle : ParticleRow {
  Vec3 self_force{};           ///< E + v x B of all collective effects, V/m, held for one step
  double substep = unlimited;  ///< s, the length to try next
  int leg = 0;                 ///< the part of the line that it is on; see every_leg
  bool has_self_force = false;
  bool lost = false;

  [[nodiscard]] bool is_alive_at(double now) const { return time <= now && !lost; }
};

/// What a screen keeps of a particle.
using ScreenHit = ParticleRow;

/// What the step control remembers.
struct StepMemory {
  double proposal = unlimited;    ///< s, the next step unless something cuts it short
  double solve_time = 0;          ///< s, when the held force was solved for
  double impulse = 0;             ///< V s/m, the mean from space charge so far, in the particles' rest frames
  double time_scale = unlimited;  ///< s; see StepAdvice
  double substep_scale = 1;       ///< of the last step; see PushQuality
};

/// The bunch's approach to a stop in z.
struct Approach {
  double start = 0;            ///< m, the centre's first z
  double closest = unlimited;  ///< m
  std::size_t idle_steps = 0;  ///< since it last came closer
};

/// The particles that a stop after the output still waits for.
struct Stragglers {
  std::size_t count = 0;
  double farthest = 0;         ///< m from the start, the most since the count last changed
  std::size_t idle_steps = 0;  ///< since either last changed
  double idle_since = 0;       ///< s
};

/// What the particles have done at a field map.
struct MapVisits {
  bool is_sampled = false;
  std::size_t left_sideways = 0;
  std::size_t passed_beside = 0;
};

/// Everything that changes during a run. With the Simulation, it decides the rest of the run bit for bit, so
/// solvers and pushers may keep scratch memory between steps but nothing that they learn. A new member must
/// be added to the checkpoint too. Ranks differ only in their particles, crossings and timings.
struct TrackingState {
  double start_time = 0;
  double time = 0;
  std::vector<Particle> particles;               ///< this rank's, without the lost ones
  std::vector<std::deque<ScreenHit>> crossings;  ///< this rank's, in each screen's coordinates
  std::size_t next_snapshot = 0;
  StepMemory stepping;
  Approach approach;
  Stragglers stragglers;
  std::vector<MapVisits> map_visits;  ///< for each element of the lattice
  double progress = 0;
  TrackingSummary summary;  ///< has a stop_reason once the last step is made
};

/// The state at the moment when the first particle appears.
TrackingState initial_state(const Simulation& simulation);

}  // namespace hornbeam
