#pragma once

#include <array>
#include <cstddef>
#include <deque>
#include <vector>

#include "space_charge/misfit.hpp"
#include "tracking/line/course.hpp"
#include "tracking/particles.hpp"
#include "tracking/track.hpp"

namespace hornbeam {

/// What a screen keeps of a particle.
using ScreenHit = ParticleRow;

/// A particle where and when it was absorbed.
struct LostParticle : ParticleRow {
  std::size_t absorber = 0;  ///< see cause_of_loss
};

/// The last row of the line so far.
struct LineEnd {
  Course course;
  Statistics statistics;  ///< in its axes
};

/// What the step control remembers.
struct StepMemory {
  double proposal = unlimited;  ///< s, the next step unless something cuts it short
  SolveTimes solves;
  Vec3 impulse_scale;  ///< gamma beta along the bunch's axes, against which a step's error is measured
  double time_scale = unlimited;  ///< s; see SolvedForce
  double next_kink = unlimited;   ///< s; likewise
  bool is_at_kink = false;
  double last_switch = -unlimited;  ///< m; the place in the SolverSchedule whose options are in force
};

/// What the estimates of the run's errors are made from.
struct DoubtSums {
  Vec3 step_error;             ///< the sum of StepVerdict::errors, where they are not jitter
  Vec3 jitter_squared;         ///< the sum of their squares, where they are
  double latest_error = 0;     ///< both, relative to the last step's StepVerdict::yardstick
  double error_at_output = 0;  ///< the most that this has been at a screen or snapshot
  double plasma_phase = 0;     ///< rad, of the oscillations that space charge drives
  double impulse = 0;          ///< the sum of StepVerdict::impulse
  /// What the solver missed of that, by MisfitCause.
  std::array<double, space_charge::misfit_causes> missing_impulse{};
};

/// The bunch's approach to a stop in z.
struct Approach {
  double start = 0;            ///< m, the centre's first z
  double closest = unlimited;  ///< m
  std::size_t idle_steps = 0;  ///< since it last came closer
};

/// The values that the bunch's mean z has had, m. The places for rows outside them are still due.
struct RowReach {
  double low = 0;
  double high = 0;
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
/// be added to the checkpoint too. Ranks differ only in their particles, what those have left, and timings.
struct TrackingState {
  double start_time = 0;
  double time = 0;
  Particles particles;                           ///< this rank's, without the lost ones
  std::vector<std::deque<ScreenHit>> crossings;  ///< this rank's, in each screen's coordinates
  std::vector<std::deque<Vec3>> crossing_spins;  ///< of each of those, if the particles have spin
  std::deque<LostParticle> lost;                 ///< this rank's
  std::deque<ParticleRow> trajectories;          ///< the points of this rank's, in any order
  LineEnd line;
  std::vector<LineEnd> companion_lines;
  std::size_t next_snapshot = 0;
  std::vector<double> place_times;  ///< s, when each snapshot at a place was taken; NaN while it is due
  RowReach reach_of_rows;
  StepMemory stepping;
  DoubtSums doubt;
  Approach approach;
  Stragglers stragglers;
  std::vector<MapVisits> map_visits;  ///< for each element of the lattice
  double progress = 0;
  TrackingSummary summary;  ///< has a stop_reason once the last step is made

  [[nodiscard]] const LineEnd& line_of(std::size_t beam) const {
    return beam == 0 ? line : companion_lines[beam - 1];
  }
  [[nodiscard]] LineEnd& line_of(std::size_t beam) { return beam == 0 ? line : companion_lines[beam - 1]; }
};

/// Gives the particles the places in which they stand.
void number_places(Particles& particles, Communicator& ranks);

/// Starts the line of a beam where its particles are, which is on `leg`.
void start_course(const Simulation& simulation, std::size_t beam, int leg, TrackingState& state);

/// The state at the moment when the first particle appears.
TrackingState initial_state(const Simulation& simulation);

}  // namespace hornbeam
