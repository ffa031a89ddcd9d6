#include "tracking/track.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <optional>
#include <utility>

#include "beam/shared_bunch.hpp"
#include "core/wall_clock.hpp"
#include "hornbeam/core/error.hpp"
#include "tracking/collective/self_field.hpp"
#include "tracking/emission.hpp"
#include "tracking/outliers.hpp"
#include "tracking/push/map_watch.hpp"
#include "tracking/push/pusher.hpp"
#include "tracking/rebalance.hpp"
#include "tracking/step_control.hpp"
#include "tracking/stopping.hpp"
#include "tracking/tally.hpp"

namespace hornbeam {
namespace {

/// The loop. Between steps, all that it knows of the run is in `state_`.
class Tracker {
 public:
  Tracker(const Simulation& simulation, Observer& observer, TrackingState state)
      : simulation_(simulation),
        ranks_(*simulation.ranks),
        observer_(observer),
        pusher_(simulation),
        control_(simulation, pusher_),
        maps_(outlines_of_maps(simulation)),
        state_(std::move(state)),
        census_(take_census(state_.particles, state_.time, ranks_)) {
    if (simulation.space_charge) {
      self_field_.emplace(simulation);
    }
    shown_.species = simulation.beam.species;
  }

  TrackingSummary start() {
    if (const auto warning = retarding_field_warning(simulation_)) {
      warn(*warning);
    }
    show_step();
    return finish();
  }

  TrackingSummary resume() {
    for (const std::string& warning : state_.summary.warnings) {
      observer_.on_warning(warning);
    }
    collect_bunch(state_.particles, state_.time, shown_);
    return finish();
  }

 private:
  TrackingSummary finish() {
    while (state_.summary.stop_reason.empty()) {
      try_step();
      show_step();
    }
    self_field_.reset();  // makes room for the output
    spare_ = std::vector<Particle>();
    show_snapshot();
    warn_of_missed_snapshots();
    show_screens();
    warn_of_maps();
    return state_.summary;
  }

  /// A failed step leaves the state half moved, but the bunch that was last shown is still at hand.
  void try_step() {
    ranks_.attempt([&] { step(); }, [&] { show_failure(); });
  }

  /// To be called in a handler.
  void show_failure() {
    try {
      throw;
    } catch (const RunError&) {
      self_field_.reset();
      order_across_ranks(shown_, ranks_);
      observer_.on_failure(shown_);
    }
  }

  void step() {
    if (self_field_ && lacks_self_force()) {
      share_out(state_.time);
      state_.stepping.slip_time =
          self_field_->update(state_.particles, state_.time, state_.time, state_.particles, state_.summary)
              .slip_time;
      state_.stepping.solve_time = state_.time;
    }
    // Ranks on unlike processors might differ in the last digit.
    const double until = ranks_.min(control_.next_time(state_, census_));
    if (!(until > state_.time)) {
      throw RunError(fmt::format("at t = {:.6g} s the step is too short to advance the time", state_.time));
    }
    const bool solves = self_field_ && census_.alive > 0;
    if (solves) {
      share_out(until);
      solve_in_middle(until);
    }
    state_.stepping.substep_scale = control_.substep_scale(state_, until);
    if (solves && ranks_.any(!self_field_->close_pairs().pairs.empty())) {
      advance_with_collisions(until);
    } else {
      advance_with_snapshots(until);
    }
    if (const PushEvents cut = cut_outliers(simulation_, state_.particles, state_.time);
        ranks_.any(!cut.absorptions.empty())) {
      tally_events(simulation_, cut, state_);
      census_ = take_census(state_.particles, state_.time, ranks_);
    }
    ++state_.summary.steps;
  }

  void share_out(double time) {
    const Stopwatch stopwatch(state_.summary.space_charge_seconds);
    rebalance(state_.particles, time, census_.momentum, ranks_);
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
    return 4 * ranks_.sum(static_cast<std::size_t>(lacking)) > census_.alive;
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
      events = push(state_.particles, time, {.substep_scale = state_.stepping.substep_scale, .maps = &maps_});
      census_ = take_census(state_.particles, time, ranks_);
      return overshoot(simulation_, state_, census_);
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

  [[nodiscard]] bool has_arrived() const { return overshoot(simulation_, state_, census_) >= 0; }

  PushEvents push(std::vector<Particle>& particles, double until, PushQuality quality) {
    const Stopwatch stopwatch(state_.summary.push_seconds);
    return pusher_.push(particles, until, quality);
  }

  void show_snapshot() {
    collect_bunch(state_.particles, state_.time, shown_);
    order_across_ranks(shown_, ranks_);
    const auto& frame = simulation_.snapshot_frame;
    if (!frame) {
      observer_.on_snapshot(state_.time, shown_);
      return;
    }
    Bunch local = shown_;
    for (std::size_t i = 0; i < local.size(); ++i) {
      local.position.set(i, frame->point_to_local(local.position.get(i)));
      local.momentum.set(i, frame->vector_to_local(local.momentum.get(i)));
    }
    observer_.on_snapshot(state_.time, local);
  }

  void show_step() {
    collect_bunch(state_.particles, state_.time, shown_);
    std::string& reason = state_.summary.stop_reason;
    ranks_.attempt([&] { reason = check_stop(simulation_, state_, census_).value_or(""); },
                   [&] {
                     warn_of_maps();  // a misplaced one is a likely cause
                     show_failure();
                   });
    state_.progress = reason.empty() ? estimate_progress(simulation_, state_, census_) : 1;
    observer_.on_step(state_.time, shown_, state_.progress);
    observer_.on_state(state_);
  }

  void warn(std::string warning) {
    observer_.on_warning(state_.summary.warnings.emplace_back(std::move(warning)));
  }

  void warn_of_maps() {
    for (std::string& warning : map_warnings(simulation_, maps_, state_.map_visits)) {
      warn(std::move(warning));
    }
  }

  void warn_of_missed_snapshots() {
    const std::vector<double>& times = simulation_.snapshot_times;
    const std::span early(times.begin(), std::ranges::lower_bound(times, state_.start_time));
    const std::span late(std::ranges::upper_bound(times, state_.time), times.end());
    for (const auto& missed : {early, late}) {
      if (!missed.empty()) {
        warn(fmt::format(
            "the snapshot at t = {:.6g} s was not taken{}: the run went from {:.6g} s to {:.6g} s",
            missed.front(), missed.size() > 1 ? fmt::format(", nor were the next {}", missed.size() - 1) : "",
            state_.start_time, state_.time));
      }
    }
    if (census_.waiting > 0) {
      warn(fmt::format("the run ended before {} of the particles had appeared", census_.waiting));
    }
  }

  void show_screens() {
    for (std::size_t i = 0; i < simulation_.screens.size(); ++i) {
      const Screen& screen = simulation_.screens[i];
      std::deque<ScreenHit>& crossings = state_.crossings[i];
      const std::size_t count = ranks_.sum(crossings.size());
      if (count == 0) {
        warn(fmt::format("no particle reached the screen '{}'", screen.name));
      } else if (count < census_.alive) {
        warn(fmt::format(
            "only {} of the {} remaining particles had crossed the screen '{}' when the run ended", count,
            census_.alive, screen.name));
      }
      std::ranges::stable_sort(crossings, {}, &ScreenHit::id);
      collect_bunch(crossings, shown_);
      order_across_ranks(shown_, ranks_);
      observer_.on_screen(screen, shown_);
    }
  }

  const Simulation& simulation_;
  Communicator& ranks_;
  Observer& observer_;
  Pusher pusher_;
  StepControl control_;
  MapOutlines maps_;
  std::optional<SelfField> self_field_;
  TrackingState state_;
  Census census_;  ///< of state_
  std::vector<Particle> spare_;
  Bunch shown_;  ///< in the laboratory, until the screens are shown
};

}  // namespace

TrackingSummary track(const Simulation& simulation, Observer& observer) {
  TrackingState state = initial_state(simulation);
  check_stop_is_feasible(simulation, state);
  return Tracker(simulation, observer, std::move(state)).start();
}

TrackingSummary resume_tracking(const Simulation& simulation, Observer& observer, TrackingState state) {
  return Tracker(simulation, observer, std::move(state)).resume();
}

}  // namespace hornbeam
