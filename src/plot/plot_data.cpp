#include "plot/plot_data.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/spelling.hpp"
#include "hornbeam/core/error.hpp"
#include "plot/bunches.hpp"
#include "plot/hardware.hpp"
#include "plot/line.hpp"

namespace hornbeam::plot {
namespace {

/// The overview of two results has their differences where that of one has its bunch.
bool shows_bunch(const PlotRequest& request) {
  return request.view == "overview" ? !request.reference : request.view != "line";
}

void check_view(const PlotRequest& request) {
  const std::vector<std::string_view> views{"overview", "line", "phase-space", "slices"};
  if (std::ranges::find(views, request.view) == views.end()) {
    throw InputError({"--view"}, fmt::format("'{}' is not known", request.view),
                     suggest_spelling(request.view, views));
  }
  if (request.at && !shows_bunch(request)) {
    throw InputError({"--at"}, "this view shows no bunch", "Give --view phase-space or --view slices.");
  }
}

std::vector<Subject> read_subjects(const PlotRequest& request, std::vector<std::string>& notices) {
  std::vector<Subject> subjects;
  subjects.emplace_back(request.result);
  if (request.reference) {
    subjects.emplace_back(*request.reference);
  }
  for (const Subject& subject : subjects) {
    const auto is_blank = [](const auto& rows) { return std::ranges::all_of(rows, &ResultRow::is_empty); };
    if (is_blank(subject.steps) && is_blank(subject.snapshots) && is_blank(subject.screens)) {
      throw InputError({subject.name}, "no row of this result has particles", "Name another result.");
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
  const std::vector<Subject> subjects = read_subjects(request, data.notices);
  const Records records(data.records);
  records.add("view", request.view);
  for (std::size_t i = 0; i < subjects.size(); ++i) {
    records["names"].add(std::to_string(i), subjects[i].name);
  }

  const bool shows_line = request.view == "overview" || request.view == "line";
  if (shows_line) {
    auto lattice = recorded_lattice(request.result, data.notices);
    if (request.reference && !std::filesystem::is_directory(request.result)) {
      lattice = recorded_lattice(*request.reference, data.notices);
    }
    const Abscissa abscissa(subjects, lattice);
    write_line(subjects, abscissa, records["line"]);
    if (!abscissa.is_time()) {
      write_hardware(lattice, abscissa, records["line"]["elements"]);
    }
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
