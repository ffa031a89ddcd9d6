#include "tracking/report.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "beam/shared_bunch.hpp"
#include "core/wall_clock.hpp"
#include "tracking/beams.hpp"
#include "tracking/felt_fields.hpp"

namespace hornbeam {

Report::Report(const Simulation& simulation, Observer& observer, TrackingState& state,
               const MapOutlines& maps)
    : simulation_(simulation), ranks_(*simulation.ranks), observer_(observer), state_(state), maps_(maps) {}

Bunch Report::living_bunch(const Particles& particles, std::size_t beam) const {
  Bunch bunch = BeamPart(simulation_, particles, beam).to_bunch(state_.time);
  order_across_ranks(bunch, ranks_);
  return bunch;
}

Bunch Report::crossings_of(std::size_t screen, std::size_t beam) const {
  const std::deque<ScreenHit>& hits = state_.crossings[screen];
  std::vector<std::size_t> order;
  order.reserve(hits.size());
  for (std::size_t k = 0; k < hits.size(); ++k) {
    if (simulation_.beam_of(hits[k].id) == beam) {
      order.push_back(k);
    }
  }
  std::ranges::stable_sort(order, {}, [&](std::size_t k) { return std::pair{hits[k].id, hits[k].time}; });
  Bunch bunch = empty_like(simulation_.beam_at(beam));
  bunch.resize(order.size());
  for (std::size_t i = 0; const std::size_t k : order) {
    set_row(bunch, i++, SpinRow{hits[k], bunch.has_spin ? state_.crossing_spins[screen][k] : Vec3{}});
  }
  order_across_ranks(bunch, ranks_);
  return bunch;
}

void Report::show_failure() {
  for (std::size_t beam = 0; beam < simulation_.beam_count(); ++beam) {
    Observer& observer = observer_.of_beam(beam);
    observer.on_failure(living_bunch(state_.particles, beam));
    ranks_.succeeds<RunError>([&] { observer.on_end(state_); });  // the first failure is the one to report
  }
}

void Report::show_end(const Census& census) {
  show_snapshot(Occasion::end);
  warn_of_missed_snapshots();
  if (census.waiting > 0) {
    warn(fmt::format("the run ended before {} of the particles had appeared", census.waiting));
  }
  for (std::size_t beam = 0; beam < simulation_.beam_count(); ++beam) {
    show_screens(beam);
    observer_.of_beam(beam).on_end(state_);
  }
  warn_of_maps();
  for (std::string& warning : magnet_loss_warnings(simulation_, state_.summary)) {
    warn(std::move(warning));
  }
}

void Report::show_snapshot(Occasion occasion) {
  // Particles that have E for their position and B for their momentum get into the order of the real ones.
  std::optional<Particles> with_fields;
  if (simulation_.records_fields && observer_.wants_statistics()) {
    const Stopwatch stopwatch(state_.summary.statistics_seconds);
    ParticleFields fields = total_fields(simulation_, state_);
    with_fields.emplace(state_.particles).resize(fields.electric.size());
    with_fields->position = std::move(fields.electric);
    with_fields->momentum = std::move(fields.magnetic);
  }
  for (const auto& [fixed, follows_line] : frames_due(simulation_, state_, occasion)) {
    for (std::size_t beam = 0; beam < simulation_.beam_count(); ++beam) {
      show_snapshot_of(
          beam,
          follows_line ? simulation_.path_frame(leg_of_beam(simulation_, state_.particles, beam, state_.time))
                       : fixed,
          with_fields);
    }
  }
}

void Report::show_snapshot_of(std::size_t beam, const Frame& frame,
                              const std::optional<Particles>& with_fields) {
  SnapshotContext context{frame};
  if (with_fields) {
    Bunch fields =
        seen_from({{}, frame.x_axis, frame.y_axis, frame.z_axis}, living_bunch(*with_fields, beam));
    context.fields = {std::move(fields.position), std::move(fields.momentum)};
  }
  Observer& observer = observer_.of_beam(beam);
  observer.before_snapshot(state_, std::move(context));
  observer.on_snapshot(state_.time, seen_from(frame, living_bunch(state_.particles, beam)));
}

void Report::warn(std::string warning) {
  observer_.on_warning(state_.summary.warnings.emplace_back(std::move(warning)));
}

void Report::warn_once(const std::vector<Caution>& cautions) {
  for (const Caution& caution : cautions) {
    const auto has_subject = [&](const std::string& given) { return given.starts_with(caution.subject); };
    if (std::ranges::none_of(state_.summary.warnings, has_subject)) {
      warn(caution.subject + ": " + caution.detail);
    }
  }
}

void Report::warn_of_maps() {
  for (std::string& warning : map_warnings(simulation_, maps_, state_.map_visits)) {
    warn(std::move(warning));
  }
}

void Report::warn_of_missed_snapshots() {
  const std::vector<double>& times = simulation_.snapshot_times;
  const std::span early(times.begin(), std::ranges::lower_bound(times, state_.start_time));
  const std::span late(std::ranges::upper_bound(times, state_.time), times.end());
  for (const auto& missed : {early, late}) {
    if (!missed.empty()) {
      warn(fmt::format("the snapshot at t = {:.6g} s was not taken{}: the run went from {:.6g} s to {:.6g} s",
                       missed.front(),
                       missed.size() > 1 ? fmt::format(", nor were the next {}", missed.size() - 1) : "",
                       state_.start_time, state_.time));
    }
  }
  const auto is_due = [](double time) { return std::isnan(time); };
  if (const auto due = std::ranges::find_if(state_.place_times, is_due); due != state_.place_times.end()) {
    const SnapshotPlace& place =
        simulation_.snapshot_places[static_cast<std::size_t>(due - state_.place_times.begin())];
    const auto others = std::ranges::count_if(state_.place_times, is_due) - 1;
    warn(fmt::format("the snapshot at {} = {:.6g} m was not taken{}: the bunch's centre did not pass there",
                     place.is_along_path ? 's' : 'z', place.position,
                     others > 0 ? fmt::format(", nor were {} more", others) : ""));
  }
}

void Report::show_screens(std::size_t beam) {
  const std::size_t alive =
      census_of_beam(simulation_, state_.particles, state_.particles, beam, state_.time).alive;
  const std::string whose =
      simulation_.companions.empty() ? "" : fmt::format(" of the beam '{}'", simulation_.name_at(beam));
  for (std::size_t i = 0; i < simulation_.screens.size(); ++i) {
    const Screen& screen = simulation_.screens[i];
    const Bunch bunch = crossings_of(i, beam);
    const std::size_t count = ranks_.sum(bunch.size());
    if (count == 0) {
      warn(fmt::format("no particle{} reached the screen '{}'", whose, screen.name));
    } else if (count < alive) {
      warn(fmt::format(
          "only {} of the {} remaining particles{} had crossed the screen '{}' when the run ended", count,
          alive, whose, screen.name));
    }
    observer_.of_beam(beam).on_screen(screen, bunch);
  }
}

}  // namespace hornbeam
