#include "tracking/track.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <optional>
#include <utility>

#include "beam/shared_bunch.hpp"
#include "beam/statistics.hpp"
#include "core/wall_clock.hpp"
#include "tracking/beams.hpp"
#include "tracking/diagnostics.hpp"
#include "tracking/doubt.hpp"
#include "tracking/outliers.hpp"
#include "tracking/rebalance.hpp"
#include "tracking/report.hpp"
#include "tracking/rows.hpp"
#include "tracking/schottky.hpp"
#include "tracking/step_control.hpp"
#include "tracking/tally.hpp"
#include "tracking/trial_particles.hpp"
#include "tracking/wakes/wake_kicks.hpp"
#include "tracking/wakes/wake_steps.hpp"

namespace hornbeam {
namespace {

/// Solves that are closer together than this share of a step would magnify their noise in it.
constexpr double least_spacing_of_solves = 0.3;

/// How near to its place a snapshot is taken, m.
constexpr double place_tolerance = 1e-9;

/// The loop. Between steps, all that it knows of the run is in `state_`.
class Tracker {
 public:
  /// Refers to all its arguments.
  Tracker(const Simulation& simulation, Observer& observer, TrackingState& state)
      : simulation_(simulation),
        observer_(observer),
        ranks_(*simulation.ranks),
        state_(state),
        beam_(simulation),
        emission_(simulation),
        effects_(make_effects(simulation, {beam_.count, emission_.pulses()})),
        shielding_(simulation, {beam_.count, emission_.pulses()}),
        is_smooth_(std::ranges::all_of(effects_, [](const auto& effect) { return effect->is_smooth(); })),
        wakes_(wake_sites_of(simulation)),
        pusher_(simulation),
        stop_(simulation, first_position(simulation.beam.position, ranks_)),
        control_(simulation, pusher_, emission_, stop_.screen_reach(), is_smooth_),
        maps_(outlines_of_maps(simulation)),
        report_(simulation, observer, state, maps_),
        diagnostics_(simulation, pusher_, observer, state, ahead_),
        rows_(simulation, pusher_, wakes_, observer, state) {
    state_.particles.order_by_birth(state_.time);
    take_census(state_.particles, state_.time);
  }

  /// A resumed run has done this already.
  void begin() {
    for (const std::string& warning : simulation_.warnings) {
      report_.warn(warning);
    }
    if (const auto warning = retarding_field_warning(simulation_)) {
      report_.warn(*warning);
    }
    diagnostics_.begin(census_);
    // The centre of a sample is never quite where it was meant to be.
    const bool has_places = !simulation_.snapshot_places.empty() || !simulation_.rows.places.empty();
    const double noise = has_places ? noise_of_centre(trial_particles(state_.time), census_) : 0;
    rows_.begin(census_, noise);
    take_snapshot_if_due(diagnostics_.centre(census_), place_tolerance + noise);
    conclude_step();
  }

  TrackingSummary run() {
    observer_.on_beam_read();
    while (state_.summary.stop_reason.empty()) {
      ranks_.attempt([&] { step(); }, [&] { show_failure(); });
      conclude_step();
    }
    effects_.clear();  // makes room for the output
    ahead_ = {};
    const Statistics last =
        compute_statistics(BeamPart(simulation_, state_.particles, 0).view(state_.time), ranks_);
    report_.show_end(census_);
    if (!simulation_.rehearsed_count) {
      for (std::string& warning : conclude_doubt(simulation_, beam_, last, state_)) {
        report_.warn(std::move(warning));
      }
    }
    return state_.summary;
  }

 private:
  void step() {
    if (is_at_switch()) {
      make_switch(state_);
    }
    push_step(has_force() ? solve_for_step() : choose_step({}));
    remove_losses();
    ++state_.summary.steps;
  }

  /// Finds the force through the next step, trying shorter ones until its error is small. Returns its end.
  double solve_for_step() {
    share_out(state_.time);
    if (lacks_force()) {
      state_.stepping.solves = {};
      const Forecast now{state_.particles, forecast(state_.time, state_.time), state_.time, 0,
                         slenderness(trial_particles(state_.time), {})};
      adopt_force(now, solve_effects(effects_, now, state_), state_);
    }
    SolveTimes& solves = state_.stepping.solves;
    solves.count = std::min(solves.count, is_smooth_ && !state_.stepping.is_at_kink ? kept_solves - 1 : 1);
    std::vector<Particle> trial = trial_particles(state_.time);
    for (std::size_t rejections = 0;; ++rejections, ++state_.summary.repeated_steps) {
      const double until = choose_step(trial);
      if (forget_close_solves(least_spacing_of_solves * (until - state_.time))) {
        trial = trial_particles(state_.time);
      }
      const double time = is_smooth_ ? until : middle_of_step(until);
      const Vec3& impulse = state_.stepping.impulse_scale;
      const Forecast bunch{state_.particles, forecast_step(trial, time, control_.horizon(state_, until)),
                           time, laminarity(trial, impulse), slenderness(trial, impulse)};
      shielding_.charge_births(bunch, state_);
      const SolvedForce solved = solve_effects(effects_, bunch, state_);
      const StepVerdict verdict =
          judge_step(simulation_, state_, bunch, solved, until, control_.unseen_error(state_, trial, until));
      if (control_.accepts(state_, census_, until, verdict, rejections)) {
        state_.stepping.is_at_kink = until == state_.stepping.next_kink;
        adopt_force(bunch, solved, state_);
        state_.stepping.impulse_scale = verdict.scale;
        add_to_doubt(simulation_, solved, verdict, trial_particles(state_.time), until, state_);
        report_.warn_once(solved.cautions);
        return until;
      }
    }
  }

  /// Returns whether there were any.
  bool forget_close_solves(double least_spacing) {
    SolveTimes& solves = state_.stepping.solves;
    const std::size_t before = solves.count;
    for (std::size_t k = 1; k < solves.count;) {
      if (solves.at[k - 1] - solves.at[k] >= least_spacing) {
        ++k;
        continue;
      }
      solves.forget(k);
      state_.particles.self_force.forget(k);
    }
    return solves.count < before;
  }

  double choose_step(const std::vector<Particle>& trial) {
    // Ranks on unlike processors might differ in the last digit.
    const double until = ranks_.min(control_.next_time(state_, census_, trial));
    if (!(until > state_.time)) {
      throw RunError(fmt::format("at t = {:.6g} s the step is too short to advance the time", state_.time));
    }
    return until;
  }

  [[nodiscard]] double middle_of_step(double until) const { return state_.time + (until - state_.time) / 2; }
  [[nodiscard]] bool has_force() const {
    return census_.alive > 0 && has_self_force_at(simulation_, state_.stepping.last_switch);
  }

  /// True at the start, and when a whole bunch appears at once.
  [[nodiscard]] bool lacks_force() const {
    const std::uint8_t* const counts = state_.particles.self_force.count.data();
    const auto lacking = std::count(counts, counts + state_.particles.count_by(state_.time), 0);
    return state_.stepping.solves.count == 0 ||
           4 * ranks_.sum(static_cast<std::size_t>(lacking)) > census_.alive;
  }

  void share_out(double time) {
    const Stopwatch stopwatch(state_.summary.space_charge_seconds);
    rebalance(state_.particles, time, census_.momentum, ranks_);
  }

  [[nodiscard]] std::vector<Particle> trial_particles(double time) const {
    return pick_trial_particles(beam_, state_.particles, time, ranks_);
  }

  /// The bunch as it would be at `until` under the force that it expects, with the particles that appear
  /// before `horizon`.
  Orbits& forecast(double until, double horizon) {
    push(state_.particles.count_by(until, horizon), until, control_.forecast_quality(state_));
    return ahead_;
  }

  /// The same, but as careful as the step's own push where it can then take the place of that.
  Orbits& forecast_step(std::vector<Particle> trial, double until, double horizon) {
    foreseen_.reset();
    const std::vector<double>& snapshots = simulation_.snapshot_times;
    const bool has_snapshot =
        state_.next_snapshot < snapshots.size() && snapshots[state_.next_snapshot] < until;
    if (!is_smooth_ || has_snapshot || census_.alive + census_.waiting <= large_bunch ||
        end_of_push(until) < until) {
      return forecast(until, horizon);
    }
    if (census_.next_birth <= until) {
      trial = trial_particles(until);
    }
    choose_quality(trial, until);
    if (!ranks_.any(!control_.allows_correction(trial, until, quality_))) {
      foreseen_ = push(state_.particles.count_by(until, horizon), until, quality_);
    }
    return foreseen_ ? ahead_ : forecast(until, horizon);
  }

  void choose_quality(const std::vector<Particle>& trial, double until) {
    quality_ = control_.quality(state_, census_, trial, until);
    quality_.maps = &maps_;
  }

  void push_step(double until) {
    if (foreseen_) {
      quality_.solves = state_.stepping.solves;
    } else {
      choose_quality(trial_particles(until), until);
    }
    std::vector<StagedForce> forces;
    const auto stages = [&](const auto& effect) {
      return effect->stage_forces(
          state_, until, [&]() -> const Orbits& { return forecast(until, unlimited); }, forces);
    };
    if (!has_force() || std::ranges::none_of(effects_, stages)) {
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
    for (; !is_halted() && next < snapshots.size() && snapshots[next] < until; ++next) {
      if (snapshots[next] < state_.start_time) {
        continue;
      }
      advance(snapshots[next]);
      if (is_halted()) {
        break;
      }
      report_.show_snapshot(Occasion::time);
      note_output();
    }
    if (!is_halted()) {
      advance(until);
    }
  }

  /// Goes on to `until`, or to the stop or a switch if that comes first.
  void advance(double until) {
    do {
      const bool had_bunch = census_.alive > 0;
      const CentrePlace start = diagnostics_.centre(census_);
      advance_to_first_place(foreseen_ ? until : end_of_push(until));
      take_snapshot_if_due(had_bunch ? start : diagnostics_.centre(census_), place_tolerance);
    } while (state_.time < until && !is_halted());
  }

  /// Wakes divide the push too.
  [[nodiscard]] double end_of_push(double until) const {
    if (wakes_.empty()) {
      return until;
    }
    return ranks_.min(end_of_push_in_wakes(simulation_, wakes_, pusher_,
                                           control_.forecast_quality(state_).unabsorbed(),
                                           trial_particles(state_.time), census_.charge, state_.time, until));
  }

  /// For the places that the centre has come to from `start`. The final state is a snapshot anyway.
  void take_snapshot_if_due(const CentrePlace& start, double tolerance) {
    if (census_.alive > 0 &&
        tick_off_places(simulation_.snapshot_places, state_.place_times, start, diagnostics_.centre(census_),
                        tolerance, state_.time) &&
        !has_arrived() && state_.time != simulation_.stop.time) {
      report_.show_snapshot(Occasion::place);
      note_output();
    }
  }

  /// Ends early at the stop or at the place of a snapshot, and removes what is absorbed on the way.
  void advance_to_first_place(double until) {
    const Census before = census_;
    PushEvents events;
    const auto move_to = [&](double time) -> MadePush {
      events = foreseen_ ? correct() : push(state_.particles.size(), time, quality_);
      take_census(ahead_, time);
      return {state_.particles, ahead_, census_, state_.time, time, events, quality_};
    };
    std::optional<MadePush> made = move_to(until);
    if (const double after = stop_.overshoot(state_, census_); after > 0) {
      until = find_arrival(
          state_.time, stop_.overshoot(state_, before), until, after, landing_margin,
          [&](double time) { return stop_.overshoot(state_, made.emplace(move_to(time)).census); });
    }
    const CentrePlace start = diagnostics_.centre(before);
    if (const double halt = stop_.halt_within_reach(state_, before, *made); halt < unlimited) {
      until = find_arrival(
          state_.time, start.s - halt, until, diagnostics_.path_after(*made) - halt, place_tolerance / 2,
          [&](double time) { return diagnostics_.path_after(made.emplace(move_to(time))) - halt; });
    }
    const bool may_pass_place = before.alive > 0 && is_any_due(state_.place_times);
    if (const auto earlier = may_pass_place ? diagnostics_.hidden_passage(*made, start) : std::nullopt) {
      until = made.emplace(move_to(*earlier)).until;
    }
    for (double later = unlimited; may_pass_place && census_.alive > 0 && until < later;) {
      later = until;
      const CentrePlace end = diagnostics_.centre_after(*made);
      if (const auto place = first_place_passed(simulation_.snapshot_places, state_.place_times, start, end,
                                                place_tolerance)) {
        const auto overshoot = [&](const CentrePlace& at) {
          return at.overshoot(*place, start) + place_tolerance;
        };
        until = find_arrival(
            state_.time, overshoot(start), until, overshoot(end), place_tolerance,
            [&](double time) { return overshoot(diagnostics_.centre_after(made.emplace(move_to(time)))); });
      }
    }
    diagnostics_.before_taking(*made);
    add_wakes(until, events);
    rows_.follow(*made, before);
    std::swap<Orbits>(state_.particles, ahead_);
    state_.time = until;
    tally_events(simulation_, events, state_);
    diagnostics_.after_taking();
    // A screen's result is settled by its last particles, not by the few that came first.
    if (!effects_.empty() && census_.waiting == 0 && ranks_.any(!events.crossings.empty())) {
      note_output();
    }
  }

  void add_wakes(double until, PushEvents& events) {
    const Stopwatch stopwatch(state_.summary.space_charge_seconds);
    std::vector<Caution> cautions;
    if (!wakes_.empty() &&
        add_wake_kicks(simulation_, wakes_, state_.particles, state_.time, until, ahead_, events, cautions)) {
      take_census(ahead_, until);
      report_.warn_once(cautions);
    }
  }

  void note_output() {
    state_.doubt.error_at_output = std::max(state_.doubt.error_at_output, state_.doubt.latest_error);
  }

  [[nodiscard]] bool has_arrived() const { return stop_.has_arrived(state_, census_); }
  [[nodiscard]] bool is_at_switch() const {
    return census_.alive > 0 && state_.line.course.s >= next_switch(simulation_, state_.stepping.last_switch);
  }
  [[nodiscard]] bool is_halted() const { return has_arrived() || is_at_switch(); }

  /// Leaves the first `count` particles in `ahead_`.
  PushEvents push(std::size_t count, double until, const PushQuality& quality) {
    const Stopwatch stopwatch(state_.summary.push_seconds);
    ahead_.resize(count, state_.particles.size());
    return pusher_.push(state_.particles, ahead_, until, quality);
  }

  PushEvents correct() {
    const Stopwatch stopwatch(state_.summary.push_seconds);
    return pusher_.correct(state_.particles, ahead_, std::exchange(foreseen_, {}).value_or(PushEvents()),
                           quality_);
  }

  /// Those that the lattice's rules for the whole bunch make. What the push absorbed is gone already.
  void remove_losses() {
    if (const PushEvents cut = cut_outliers(simulation_, state_.particles, state_.time);
        ranks_.any(!cut.absorptions.empty())) {
      const CentrePlace start = diagnostics_.centre(census_);
      tally_events(simulation_, cut, state_);
      take_census(state_.particles, state_.time);
      diagnostics_.measure_anew(census_);
      take_snapshot_if_due(start, place_tolerance);
    }
  }

  void take_census(const Orbits& orbits, double time) {
    Census own = census_of(orbits, state_.particles.weight, time);
    own.unfinished = stop_.find_unfinished(orbits, state_, time);
    census_ = combine_census(own, ranks_);
    follow_first_beam(simulation_, state_.particles, orbits, time, census_);
  }

  void conclude_step() {
    std::string& reason = state_.summary.stop_reason;
    ranks_.attempt([&] { reason = stop_.check(state_, census_).value_or(""); },
                   [&] {
                     report_.warn_of_maps();  // a misplaced one is a likely cause
                     show_failure();
                   });
    state_.progress = reason.empty() ? stop_.progress(state_, census_) : 1;
    diagnostics_.show_step();
    observer_.on_step(state_);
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
  Observer& observer_;
  Communicator& ranks_;
  TrackingState& state_;
  BeamDigest beam_;
  Emission emission_;
  Effects effects_;
  CathodeShielding shielding_;
  bool is_smooth_;
  std::vector<WakeSite> wakes_;
  Pusher pusher_;
  Stop stop_;
  StepControl control_;
  MapOutlines maps_;
  Report report_;
  Census census_;  ///< of state_, on all ranks
  Orbits ahead_;   ///< where a push leaves the particles
  Diagnostics diagnostics_;
  Rows rows_;
  std::optional<PushEvents> foreseen_;  ///< of a forecast in `ahead_` that needs only to be corrected
  PushQuality quality_;                 ///< of the step at hand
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
