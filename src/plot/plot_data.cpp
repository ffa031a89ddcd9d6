#include "plot/plot_data.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "compare/foreign/reconcile.hpp"
#include "core/spelling.hpp"
#include "hornbeam/core/error.hpp"
#include "plot/bunches.hpp"
#include "plot/hardware.hpp"
#include "plot/line.hpp"
#include "plot/particle_views.hpp"

namespace hornbeam::plot {
namespace {

/// The overview of two results has their differences where that of one has its bunch.
bool shows_bunch(const PlotRequest& request) {
  return request.view == "overview" ? !request.reference
                                    : request.view == "phase-space" || request.view == "slices";
}

bool shows_particles(const PlotRequest& request) {
  return request.view == "losses" || request.view == "trajectories";
}

void write_along_line(const PlotRequest& request, std::vector<Subject>& subjects, const Records& records,
                      std::vector<std::string>& notices) {
  std::vector<std::string> ignored;
  const Subject& drawn = subjects.front().is_run ? subjects.front() : subjects.back();
  for (Subject& subject : subjects) {
    subject.read_beamline(&subject == &drawn ? notices : ignored);
  }
  if (subjects.size() == 2) {
    subjects[0].suit_trace_to(subjects[1]);
    subjects[1].suit_trace_to(subjects[0]);
  }
  const Abscissa abscissa(subjects, drawn.lattice);
  write_line(subjects, abscissa, records);
  if (!abscissa.is_time()) {
    write_hardware(drawn.lattice, abscissa, records["elements"]);
  }
  if (request.view == "losses") {
    write_lost_particles(request.result, abscissa, records["losses"]);
  } else if (request.view == "trajectories") {
    write_paths(request.result, records["trajectories"]);
  } else if (abscissa.shows_laboratory_axes()) {
    notices.emplace_back(
        "without a line.csv the curves keep the laboratory's axes where the path turns, so read sizes there "
        "from the screens");
  }
}

void check_view(const PlotRequest& request) {
  const std::vector<std::string_view> views{"overview", "line",   "optics",      "phase-space",
                                            "slices",   "losses", "trajectories"};
  if (std::ranges::find(views, request.view) == views.end()) {
    throw InputError({"--view"}, fmt::format("'{}' is not known", request.view),
                     suggest_spelling(request.view, views));
  }
  if (request.at && !shows_bunch(request)) {
    throw InputError({"--at"}, "this view shows no bunch", "Give --view phase-space or --view slices.");
  }
  if (request.reference && shows_particles(request)) {
    throw InputError({"--view"}, "this view shows one run", "Leave out the second result.");
  }
}

std::vector<Subject> read_subjects(const PlotRequest& request, std::vector<std::string>& notices) {
  std::vector<Subject> subjects;
  subjects.emplace_back(request.result);
  if (request.reference) {
    subjects.emplace_back(*request.reference);
    reconcile(subjects[0], subjects[1]);
  }
  for (const Subject& subject : subjects) {
    const auto is_blank = [](const auto& rows) { return std::ranges::all_of(rows, &ResultRow::is_empty); };
    if (is_blank(subject.steps) && is_blank(subject.snapshots) && is_blank(subject.screens)) {
      throw InputError({subject.name}, "no row of this result has particles", "Name another result.");
    }
    for (std::size_t i = 0; request.reference && i < subject.gaps.size(); ++i) {
      notices.push_back("not all is drawn, as " + subject.gaps[i]);
    }
    if (!subject.is_finished) {
      notices.push_back(fmt::format("the run in {} did not finish", subject.name));
    }
  }
  return subjects;
}

}  // namespace

PlotData gather(const PlotRequest& request) {
  check_view(request);
  PlotData data;
  std::vector<Subject> subjects = read_subjects(request, data.notices);
  const Records records(data.records);
  records.add("view", request.view);
  for (std::size_t i = 0; i < subjects.size(); ++i) {
    records["names"].add(std::to_string(i), subjects[i].name);
  }

  const bool shows_line = request.view == "overview" || !shows_bunch(request);
  if (shows_line) {
    write_along_line(request, subjects, records["line"], data.notices);
  }
  if (shows_bunch(request) && !write_bunches(subjects, request.at, records["bunches"]) && !shows_line) {
    throw InputError(
        {request.result.string()},
        request.reference ? "the results share no screen or snapshot with particles"
                          : "the result holds no particles",
        request.reference ? "Give --at end for their last snapshots, or --view line." : "Give --view line.");
  }
  return data;
}

}  // namespace hornbeam::plot
