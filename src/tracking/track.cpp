#include "tracking/track.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <optional>
#include <utility>

#include "core/wall_clock.hpp"
#include "hornbeam/core/error.hpp"
#include "tracking/outliers.hpp"
#include "tracking/pusher.hpp"
#include "tracking/self_field.hpp"
#include "tracking/step_control.hpp"
#include "tracking/stopping.hpp"

namespace hornbeam {
namespace {

/// The loop. Between steps, all that it knows of the run is in `state_`.
class Tracker {
 public:
  Tracker(const Simulation& simulation, Observer& observer, TrackingState state)
      : simulation_(simulation),
        observer_(observer),
        pusher_(simulation),
        control_(simulation, pusher_),
        state_(std::move(state)),
        census_(take_census(state_.particles, state_.time)) {
    if (simulation.space_charge) {
      self_field_.emplace(simulation);
    }
    shown_.species = simulation.beam.species;
  }

  TrackingSummary run() {
    std::optional<std::string> reason = check_stop(simulation_, state_, census_);
    show_step(reason.has_value());
    while (!reason) {
      step();
      reason = check_stop(simulation_, state_, census_);
      show_step(reason.has_value());
    }
    state_.summary.stop_reason = *reason;
    self_field_.reset();  // makes room for the output
    spare_ = std::vector<Particle>();
    show_snapshot();
    warn_of_missed_snapshots();
    show_screens();
    return state_.summary;
  }

 private:
  void step() {
    if (self_field_ && lacks_self_force()) {
      state_.stepping.slip_time =
          self_field_->update(state_.particles, state_.time, state_.time, state_.particles, state_.summary)
              .slip_time;
      state_.stepping.solve_time = state_.time;
    }
    const double until = control_.next_time(state_, census_);
    if (!(until > state_.time)) {
      throw RunError(fmt::format("at t = {:.6g} s the step is too short to advance the time", state_.time));
    }
    const bool solves = self_field_ && census_.alive > 0;
    if (solves) {
      solve_in_middle(until);
    }
    state_.stepping.substep_scale = control_.substep_scale(state_, until);
    if (solves && !self_field_->close_pairs().pairs.empty()) {
      advance_with_collisions(until);
    } else {
      advance_with_snapshots(until);
    }
    if (const PushEvents cut = cut_outliers(simulation_, state_.particles, state_.time);
        !cut.absorptions.empty()) {
      record(cut);
      census_ = take_census(state_.particles, state_.time);
    }
    ++state_.summary.steps;
  }

  void advance_with_collisions(double until) {
    const double middle = middle_of_step(until);
    forecast(until);
    const Collisions collisions = [&] {
      const Stopwatch stopwatch(state_.summary.space_charge_seconds);
      return Collisions(simulation_, self_field_->close_pairs(), state_.particles, spare_, state_.time,
                        until);
    }();
    collisions.hold(Collisions::Stage::first_half, state_.particles);
    advance_with_snapshots(middle);
    collisions.hold(Collisions::Stage::second_half, state_.particles);
    advance_with_snapshots(until);
    collisions.hold(Collisions::Stage::over, state_.particles);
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
      show_snapshot();
    }
    if (!has_arrived()) {
      advance(until);
    }
  }

  /// True at the start, and when a whole bunch appears at once.
  [[nodiscard]] bool lacks_self_force() const {
    const auto lacking = std::ranges::count_if(state_.particles, [&](const Particle& particle) {
      return particle.is_alive_at(state_.time) && !particle.has_self_force;
    });
    return 4 * static_cast<std::size_t>(lacking) > census_.alive;
  }

  /// A copy of the bunch goes ahead under the last step's force, and the new force is found there.
  void solve_in_middle(double until) {
    const double middle = middle_of_step(until);
    forecast(middle);
    control_.note_solve(state_, until,
                        self_field_->update(spare_, middle, until, state_.particles, state_.summary));
  }

  [[nodiscard]] double middle_of_step(double until) const { return state_.time + (until - state_.time) / 2; }

  /// Leaves in `spare_` a copy of the bunch that has gone on to `until`.
  void forecast(double until) {
    spare_ = state_.particles;
    push(spare_, until, forecast_quality);
  }

  /// Goes on to `until`, or to the stop in z if that comes first.
  void advance(double until) {
    if (simulation_.stop.z) {
      spare_ = state_.particles;
    }
    const double before = overshoot(simulation_, state_, census_);
    PushEvents events;
    const auto move_to = [&](double time) {
      events = push(state_.particles, time, {.substep_scale = state_.stepping.substep_scale});
      census_ = take_census(state_.particles, time);
      return overshoot(simulation_, state_, census_);
    };
    if (const double after = move_to(until); after > 0) {
      until = find_arrival(state_.time, before, until, after, [&](double time) {
        state_.particles = spare_;
        return move_to(time);
      });
    }
    state_.time = until;
    record(events);
  }

  [[nodiscard]] bool has_arrived() const { return overshoot(simulation_, state_, census_) >= 0; }

  PushEvents push(std::vector<Particle>& particles, double until, PushQuality quality) {
    const Stopwatch stopwatch(state_.summary.push_seconds);
    return pusher_.push(particles, until, quality);
  }

  void record(const PushEvents& events) {
    for (const ScreenCrossing& crossing : events.crossings) {
      state_.crossings[crossing.screen].push_back(crossing.particle);
    }
    for (const auto& [absorber, charge] : events.absorptions) {
      Loss& loss =
          state_.summary.losses[absorber == nullptr ? "cathode" : absorber->type + " " + absorber->name];
      ++loss.count;
      loss.charge += charge;
    }
    if (!events.absorptions.empty()) {
      std::erase_if(state_.particles, [](const Particle& particle) { return particle.lost; });
    }
  }

  const Bunch& bunch() {
    collect_bunch(state_.particles, state_.time, shown_);
    return shown_;
  }

  void show_snapshot() {
    collect_bunch(state_.particles, state_.time, shown_);
    if (const auto& frame = simulation_.snapshot_frame) {
      for (std::size_t i = 0; i < shown_.size(); ++i) {
        shown_.position.set(i, frame->point_to_local(shown_.position.get(i)));
        shown_.momentum.set(i, frame->vector_to_local(shown_.momentum.get(i)));
      }
    }
    observer_.on_snapshot(state_.time, shown_);
  }

  void show_step(bool last) {
    state_.progress = last ? 1 : estimate_progress(simulation_, state_, census_);
    observer_.on_step(state_.time, bunch(), state_.progress);
  }

  void warn_of_missed_snapshots() {
    const std::vector<double>& times = simulation_.snapshot_times;
    const std::span early(times.begin(), std::ranges::lower_bound(times, state_.start_time));
    const std::span late(std::ranges::upper_bound(times, state_.time), times.end());
    for (const auto& missed : {early, late}) {
      if (!missed.empty()) {
        state_.summary.warnings.push_back(fmt::format(
            "the snapshot at t = {:.6g} s was not taken{}: the run went from {:.6g} s to {:.6g} s",
            missed.front(), missed.size() > 1 ? fmt::format(", nor were the next {}", missed.size() - 1) : "",
            state_.start_time, state_.time));
      }
    }
    if (census_.waiting > 0) {
      state_.summary.warnings.push_back(
          fmt::format("the run ended before {} of the particles had appeared", census_.waiting));
    }
  }

  void show_screens() {
    for (std::size_t i = 0; i < simulation_.screens.size(); ++i) {
      const Screen& screen = simulation_.screens[i];
      std::deque<Sighting>& crossings = state_.crossings[i];
      if (crossings.empty()) {
        state_.summary.warnings.push_back(fmt::format("no particle reached the screen '{}'", screen.name));
      } else if (crossings.size() < census_.alive) {
        state_.summary.warnings.push_back(fmt::format(
            "only {} of the {} remaining particles had crossed the screen '{}' when the run ended",
            crossings.size(), census_.alive, screen.name));
      }
      std::ranges::stable_sort(crossings, {}, &Sighting::id);
      collect_bunch(crossings, shown_);
      observer_.on_screen(screen, shown_);
    }
  }

  const Simulation& simulation_;
  Observer& observer_;
  Pusher pusher_;
  StepControl control_;
  std::optional<SelfField> self_field_;
  TrackingState state_;
  Census census_;  ///< of state_
  std::vector<Particle> spare_;
  Bunch shown_;
};

}  // namespace

TrackingSummary track(const Simulation& simulation, Observer& observer) {
  const StopCondition& stop = simulation.stop;
  if (!stop.time && !stop.z && !stop.after_output) {
    throw RunError("the run has no stop: give a time or a z");
  }
  TrackingState state = initial_state(simulation);
  if (stop.time && *stop.time < state.time) {
    throw RunError(fmt::format("the run stops at t = {:.6g} s, before the first particle appears at {:.6g} s",
                               *stop.time, state.time));
  }
  return Tracker(simulation, observer, std::move(state)).run();
}

}  // namespace hornbeam
