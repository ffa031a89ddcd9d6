#include "tracking/diagnostics.hpp"

#include <algorithm>
#include <utility>

#include "core/wall_clock.hpp"
#include "tracking/beam_statistics.hpp"
#include "tracking/beams.hpp"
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
      follows_line_(!simulation.snapshot_places.empty() || observer.wants_statistics() || simulation.stop.s ||
                    next_switch(simulation, -unlimited) < unlimited),
      trails_(simulation.beam_count()) {}

void Diagnostics::begin(const Census& census) {
  begin_trajectories(simulation_, state_);
  measure_anew(census);
  are_ends_shown_ = false;
}

void Diagnostics::measure_anew(const Census& census) {
  trace({state_.particles, state_.particles, census, state_.time, state_.time, {}, {}});
  after_taking();
}

CentrePlace Diagnostics::centre_after(const MadePush& push) const {
  const bool needs_path = std::ranges::any_of(simulation_.snapshot_places, &SnapshotPlace::is_along_path);
  return {push.census.centre.z, needs_path ? path_after(push) : 0};
}

double Diagnostics::path_after(const MadePush& push) const {
  return trace_push(simulation_, pusher_, state_.line, BeamPush(simulation_, push, 0).get()).course.s;
}

std::optional<double> Diagnostics::hidden_passage(const MadePush& of_all, const CentrePlace& start) const {
  const BeamPush of_first(simulation_, of_all, 0);
  const MadePush& push = of_first.get();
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
    show_ends_of_lines();
    trace(push);
    are_ends_shown_ = false;
    extend_trajectories(simulation_, pusher_, push, state_.trajectories);
  }
}

void Diagnostics::trace(const MadePush& push) {
  for (std::size_t beam = 0; follows_line_ && beam < trails_.size(); ++beam) {
    const Stopwatch stopwatch(state_.summary.line_seconds);
    trails_[beam].traced =
        trace_push(simulation_, pusher_, state_.line_of(beam), BeamPush(simulation_, push, beam).get());
  }
}

void Diagnostics::after_taking() {
  for (std::size_t beam = 0; beam < trails_.size(); ++beam) {
    if (const auto traced = std::exchange(trails_[beam].traced, {})) {
      extend_line_of(beam, *traced);
    }
  }
}

void Diagnostics::extend_line_of(std::size_t beam, const TracedPush& traced) {
  const BeamPart part(simulation_, state_.particles, beam);
  const BunchView bunch = part.view(state_.time);
  Statistics& laboratory = trails_[beam].laboratory;
  {
    const Stopwatch stopwatch(state_.summary.statistics_seconds);
    laboratory = compute_statistics(bunch, simulation_);
  }
  const Stopwatch stopwatch(state_.summary.line_seconds);
  for (const LineRow& row :
       extend_line(simulation_, traced, laboratory, bunch, state_.time, state_.line_of(beam), room_)) {
    observer_.of_beam(beam).on_line(row);
  }
}

// They wait until the bunch has moved on, or the step is over, since particles may yet be cut from it.
void Diagnostics::show_ends_of_lines() {
  if (std::exchange(are_ends_shown_, true)) {
    return;
  }
  const Stopwatch stopwatch(state_.summary.line_seconds);
  for (std::size_t beam = 0; beam < trails_.size(); ++beam) {
    if (const LineEnd& end = state_.line_of(beam); end.statistics.n_alive > 0) {
      observer_.of_beam(beam).on_line({end.course.s, state_.time, end.statistics});
    }
  }
}

void Diagnostics::show_step() {
  if (follows_line_) {
    show_ends_of_lines();
    for (std::size_t beam = 0; beam < trails_.size(); ++beam) {
      observer_.of_beam(beam).on_statistics(state_.time, trails_[beam].laboratory);
    }
  }
}

}  // namespace hornbeam
