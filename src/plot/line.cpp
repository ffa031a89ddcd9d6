#include "plot/line.hpp"

#include <cmath>

#include "compare/history.hpp"

namespace hornbeam::plot {
namespace {

/// `rows` are labelled with their place on the axis.
void write_table(const std::vector<ResultRow>& rows, const Records& records) {
  std::vector<double> column(rows.size());
  std::ranges::transform(rows, column.begin(), &ResultRow::label);
  records.add("place", column);
  for (std::size_t i = 0; i < row_value_count; ++i) {
    std::ranges::transform(rows, column.begin(), [&](auto& row) { return row.values.at(i).value_or(NAN); });
    records.add(measures.at(i).name, column);
  }
}

ResultRow placed_at(double place, ResultRow screen) {
  screen.label = place;
  return screen;
}

/// The trace with more rows is interpolated to the places of the other. Against another program's table it is
/// the run's, since the table may have gaps.
void write_paired_traces(std::span<const Subject> subjects, const std::vector<ResultRow>& a,
                         const std::vector<ResultRow>& b, const Records& records) {
  const auto is_dense = [](const Subject& subject) {
    return !subject.line.empty() || subject.foreign || !subject.printed_rows.empty();
  };
  const bool has_table = subjects[0].foreign || subjects[1].foreign;
  const bool interpolates_a = has_table && subjects[0].steps.empty() != subjects[1].steps.empty()
                                  ? subjects[1].steps.empty()
                                  : a.size() >= b.size();
  const History history(interpolates_a ? a : b, std::ranges::all_of(subjects, is_dense));
  std::vector<ResultRow> recorded;
  std::vector<ResultRow> interpolated;
  std::vector<ResultRow> errors;
  for (const ResultRow& row : interpolates_a ? b : a) {
    if (const auto found = history.at(row.label)) {
      recorded.push_back(row);
      interpolated.push_back(found->row);
      ResultRow& error = errors.emplace_back(ResultRow{row.label});
      std::ranges::transform(found->uncertainty, error.values.begin(), &Uncertainty::error);
    }
  }
  write_table(interpolates_a ? interpolated : recorded, records["a"]);
  write_table(interpolates_a ? recorded : interpolated, records["b"]);
  write_table(errors, records["error"]);
}

void write_paired_screens(const Subject& a, const Subject& b, const Abscissa& abscissa,
                          const Records& records) {
  std::vector<ResultRow> of_a;
  std::vector<ResultRow> of_b;
  Closeness closeness = same_position;
  closeness.digits = std::min(a.digits, b.digits);
  for (const auto& [first, second] : match_rows(a.screens, b.screens, closeness).pairs) {
    if (!first->is_empty() && !second->is_empty()) {
      const double place =
          b.screen_origins.empty() ? abscissa.of_screen(a, *first) : abscissa.of_screen(b, *second);
      of_a.push_back(placed_at(place, *first));
      of_b.push_back(placed_at(place, *second));
    }
  }
  write_table(of_a, records["a"]);
  write_table(of_b, records["b"]);
}

}  // namespace

void write_line(std::span<const Subject> subjects, const Abscissa& abscissa, const Records& records) {
  records.add("abscissa", abscissa.name());
  std::vector<std::vector<ResultRow>> traces;
  for (const Subject& subject : subjects) {
    const Records own = records["results"][std::to_string(traces.size())];
    write_table(traces.emplace_back(abscissa.trace(subject)), own["trace"]);
    std::vector<ResultRow> screens;
    for (const ResultRow& screen : subject.screens) {
      if (!screen.is_empty()) {
        own["screen_names"].add(std::to_string(screens.size()), subject.name_of(screen));
        screens.push_back(placed_at(abscissa.of_screen(subject, screen), screen));
      }
    }
    write_table(screens, own["screens"]);
  }
  if (subjects.size() == 2) {
    write_paired_traces(subjects, traces[0], traces[1], records["paired_traces"]);
    write_paired_screens(subjects[0], subjects[1], abscissa, records["paired_screens"]);
  }
}

}  // namespace hornbeam::plot
