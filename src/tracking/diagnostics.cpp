#include "tracking/diagnostics.hpp"

#include <algorithm>
#include <utility>

#include "core/wall_clock.hpp"
#include "tracking/beam_statistics.hpp"
#include "tracking/line/line.hpp"
#include "tracking/trajectories.hpp"

namespace hornbeam {

Diagnostics::Diagnostics(const Simulation& simulation, const Pusher& pusher, Observer& observer,
                         TrackingState& state, Orbits& room)
    : simulation_(simulation),
      pusher_(pusher),
      observer_(observer),
      state_(state),
      room_(room),
      follows_line_(!simulation.snapshot_places.empty() || observer.wants_statistics()) {}

void Diagnostics::begin(const Census& census) {
  begin_trajectories(simulation_, state_);
  measure_anew(census);
  is_end_shown_ = false;
}

void Diagnostics::measure_anew(const Census& census) {
  trace({state_.particles, state_.particles, census, state_.time, state_.time, {}, {}});
  after_taking();
}

CentrePlace Diagnostics::centre_after(const MadePush& push) const {
  const bool needs_path = std::ranges::any_of(simulation_.snapshot_places, &SnapshotPlace::is_along_path);
  return {push.census.centre.z,
          needs_path ? trace_push(simulation_, pusher_, state_.line, push).course.s : 0};
}

std::optional<double> Diagnostics::hidden_passage(const MadePush& push, const CentrePlace& start) const {
  if (push.census.alive == 0) {
    double last_loss = push.from;
    for (const Absorption& absorption : push.events.absorptions) {
      last_loss = std::max(last_loss, absorption.particle.time);
    }
    const double span = push.until - push.from;
    const double time = simulation_.ranks->max(last_loss) - 1e-6 * span;
    return time > push.from + 1e-5 * span ? std::optional(time) : std::nullopt;
  }
  const TracedPush traced = trace_push(simulation_, pusher_, state_.line, push);
  const CentrePlace end{push.census.centre.z, traced.course.s};
  for (const LineRow& row : traced.rows) {
    const auto place = first_place_passed(simulation_.snapshot_places, state_.place_times, start,
                                          {row.statistics.mean_position.z, row.s}, 0);
    if (place && end.overshoot(*place, start) < 0) {
      return row.time;
    }
  }
  return std::nullopt;
}

void Diagnostics::before_taking(const MadePush& push) {
  if (push.until > push.from) {
    show_end_of_line();
    trace(push);
    is_end_shown_ = false;
    extend_trajectories(simulation_, pusher_, push, state_.trajectories);
  }
}

void Diagnostics::trace(const MadePush& push) {
  if (follows_line_) {
    const Stopwatch stopwatch(state_.summary.line_seconds);
    traced_ = trace_push(simulation_, pusher_, state_.line, push);
  }
}

void Diagnostics::after_taking() {
  if (!traced_) {
    return;
  }
  {
    const Stopwatch stopwatch(state_.summary.statistics_seconds);
    laboratory_ =
        compute_statistics(state_.particles.view(simulation_.beam.species, state_.time), simulation_);
  }
  const Stopwatch stopwatch(state_.summary.line_seconds);
  for (const LineRow& row : extend_line(simulation_, *traced_, laboratory_, state_, room_)) {
    observer_.on_line(row);
  }
  traced_.reset();
}

// It waits until the bunch has moved on, or the step is over, since particles may yet be cut from it.
void Diagnostics::show_end_of_line() {
  if (!std::exchange(is_end_shown_, true) && state_.line.statistics.n_alive > 0) {
    const Stopwatch stopwatch(state_.summary.line_seconds);
    observer_.on_line({state_.line.course.s, state_.time, state_.line.statistics});
  }
}

void Diagnostics::show_step() {
  if (follows_line_) {
    show_end_of_line();
    observer_.on_statistics(state_.time, laboratory_);
  }
}

}  // namespace hornbeam
