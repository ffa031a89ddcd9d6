#include "tracking/track.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "beam/shared_bunch.hpp"
#include "core/wall_clock.hpp"
#include "tracking/outliers.hpp"
#include "tracking/rebalance.hpp"
#include "tracking/report.hpp"
#include "tracking/step_control.hpp"
#include "tracking/tally.hpp"
#include "tracking/trial_particles.hpp"

namespace hornbeam {
namespace {

double refinement_of(const Effects& effects) {
  double refinement = 1;
  for (const auto& effect : effects) {
    refinement = std::max(refinement, effect->refinement());
  }
  return refinement;
}

/// The loop. Between steps, all that it knows of the run is in `state_`.
class Tracker {
 public:
  /// Refers to all its arguments.
  Tracker(const Simulation& simulation, Observer& observer, TrackingState& state)
      : simulation_(simulation),
        ranks_(*simulation.ranks),
        state_(state),
        effects_(make_effects(simulation)),
        pusher_(simulation),
        stop_(simulation, first_position(simulation.beam.position, ranks_)),
        control_(simulation, pusher_, Emission(simulation), stop_.screen_reach(), refinement_of(effects_)),
        maps_(outlines_of_maps(simulation)),
        report_(simulation, observer, state, maps_) {
    take_census(state_.time);
    report_.collect_bunch();
  }

  /// A resumed run has done this already.
  void begin() {
    for (const std::string& warning : simulation_.warnings) {
      report_.warn(warning);
    }
    if (const auto warning = retarding_field_warning(simulation_)) {
      report_.warn(*warning);
    }
    conclude_step();
  }

  TrackingSummary run() {
    while (state_.summary.stop_reason.empty()) {
      ranks_.attempt([&] { step(); }, [&] { show_failure(); });
      report_.collect_bunch();
      conclude_step();
    }
    effects_.clear();  // makes room for the output
    spare_ = std::vector<Particle>();
    report_.show_end(census_);
    return state_.summary;
  }

 private:
  void step() {
    const double until = choose_step();
    const double middle = middle_of_step(until);
    if (holds_force()) {
      share_out(until);
      forecast(middle);
      control_.note_solve(state_, census_, until,
                          solve_effects(effects_, {spare_, middle, until}, state_, ranks_));
    }
    push_step(until);
    remove_losses();
    ++state_.summary.steps;
  }

  /// When the step ends. That depends on the force, so a bunch that has none yet gets one first.
  double choose_step() {
    if (holds_force() && lacks_force()) {
      share_out(state_.time);
      spare_ = state_.particles;
      const ForceTrend trend = solve_effects(effects_, {spare_, state_.time, state_.time}, state_, ranks_);
      state_.stepping.time_scale = trend.advice.time_scale;
      state_.stepping.solve_time = state_.time;
    }
    const auto trial =
        holds_force() ? pick_trial_particles(state_, state_.time, ranks_) : std::vector<Particle>();
    // Ranks on unlike processors might differ in the last digit.
    const double until = ranks_.min(control_.next_time(state_, census_, trial));
    if (!(until > state_.time)) {
      throw RunError(fmt::format("at t = {:.6g} s the step is too short to advance the time", state_.time));
    }
    return until;
  }

  [[nodiscard]] double middle_of_step(double until) const { return state_.time + (until - state_.time) / 2; }
  [[nodiscard]] bool holds_force() const { return !effects_.empty() && census_.alive > 0; }

  /// True at the start, and when a whole bunch appears at once.
  [[nodiscard]] bool lacks_force() const {
    const auto lacking = std::ranges::count_if(state_.particles, [&](const Particle& particle) {
      return particle.is_alive_at(state_.time) && !particle.has_self_force;
    });
    return 4 * ranks_.sum(static_cast<std::size_t>(lacking)) > census_.alive;
  }

  void share_out(double time) {
    const Stopwatch stopwatch(state_.summary.space_charge_seconds);
    rebalance(state_.particles, time, census_.momentum, ranks_);
  }

  /// Leaves in `spare_` a copy of the bunch that has gone on to `until` under the force that it holds.
  std::span<const Particle> forecast(double until) {
    spare_ = state_.particles;
    push(spare_, until, forecast_quality);
    return spare_;
  }

  void push_step(double until) {
    state_.stepping.substep_scale =
        control_.substep_scale(state_, census_, pick_trial_particles(state_, until, ranks_), until);
    std::vector<StagedForce> forces;
    const auto stages = [&](const auto& effect) {
      return effect->stage_forces(state_, until, [&] { return forecast(until); }, forces);
    };
    if (!holds_force() || std::ranges::none_of(effects_, stages)) {
      advance_with_snapshots(until);
      return;
    }
    hold_stage(forces, Stage::first_half, state_.particles);
    advance_with_snapshots(middle_of_step(until));
    hold_stage(forces, Stage::second_half, state_.particles);
    advance_with_snapshots(until);
    hold_stage(forces, Stage::over, state_.particles);
  }

  /// Snapshots divide the push but not the step, so they cost no solves.
  void advance_with_snapshots(double until) {
    const std::vector<double>& snapshots = simulation_.snapshot_times;
    std::size_t& next = state_.next_snapshot;
    for (; !has_arrived() && next < snapshots.size() && snapshots[next] < until; ++next) {
      if (snapshots[next] < state_.start_time) {
        continue;
      }
      advance(snapshots[next]);
      if (has_arrived()) {
        break;
      }
      report_.show_snapshot();
    }
    if (!has_arrived()) {
      advance(until);
    }
  }

  /// Goes on to `until`, or to the stop in z if that comes first, and removes what is absorbed on the way.
  void advance(double until) {
    if (simulation_.stop.z) {
      spare_ = state_.particles;
    }
    const double before = stop_.overshoot(state_, census_);
    PushEvents events;
    const auto move_to = [&](double time) {
      events = push(state_.particles, time, {.substep_scale = state_.stepping.substep_scale, .maps = &maps_});
      take_census(time);
      return stop_.overshoot(state_, census_);
    };
    if (const double after = move_to(until); after > 0) {
      until = find_arrival(state_.time, before, until, after, [&](double time) {
        state_.particles = spare_;
        return move_to(time);
      });
    }
    state_.time = until;
    tally_events(simulation_, events, state_);
  }

  [[nodiscard]] bool has_arrived() const { return stop_.overshoot(state_, census_) >= 0; }

  PushEvents push(std::vector<Particle>& particles, double until, PushQuality quality) {
    const Stopwatch stopwatch(state_.summary.push_seconds);
    return pusher_.push(particles, until, quality);
  }

  /// Those that the lattice's rules for the whole bunch make. What the push absorbed is gone already.
  void remove_losses() {
    if (const PushEvents cut = cut_outliers(simulation_, state_.particles, state_.time);
        ranks_.any(!cut.absorptions.empty())) {
      tally_events(simulation_, cut, state_);
      take_census(state_.time);
    }
  }

  void take_census(double time) {
    Census own = census_of(state_.particles, time);
    own.unfinished = stop_.find_unfinished(state_.particles, time);
    census_ = combine_census(own, ranks_);
  }

  void conclude_step() {
    std::string& reason = state_.summary.stop_reason;
    ranks_.attempt([&] { reason = stop_.check(state_, census_).value_or(""); },
                   [&] {
                     report_.warn_of_maps();  // a misplaced one is a likely cause
                     show_failure();
                   });
    state_.progress = reason.empty() ? stop_.progress(state_, census_) : 1;
    report_.show_step();
  }

  /// To be called in a handler.
  void show_failure() {
    try {
      throw;
    } catch (const RunError&) {
      effects_.clear();
      report_.show_failure();
    }
  }

  const Simulation& simulation_;
  Communicator& ranks_;
  TrackingState& state_;
  Effects effects_;
  Pusher pusher_;
  Stop stop_;
  StepControl control_;
  MapOutlines maps_;
  Report report_;
  Census census_;  ///< of state_, on all ranks
  std::vector<Particle> spare_;
};

}  // namespace

TrackingSummary track(const Simulation& simulation, Observer& observer) {
  TrackingState state = initial_state(simulation);
  Tracker tracker(simulation, observer, state);
  tracker.begin();
  return tracker.run();
}

TrackingSummary resume_tracking(const Simulation& simulation, Observer& observer, TrackingState state) {
  for (const std::string& warning : state.summary.warnings) {
    observer.on_warning(warning);
  }
  return Tracker(simulation, observer, state).run();
}

}  // namespace hornbeam
