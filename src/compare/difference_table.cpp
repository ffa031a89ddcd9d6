#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "compare/comparison.hpp"
#include "core/units.hpp"

namespace hornbeam {
namespace {

using Cells = std::vector<std::string>;

std::string verdict_on(const Difference& difference, const Tolerance& tolerance) {
  if (tolerance.is_ignored) {
    return "ignored";
  }
  if (difference.failed > 0) {
    return fmt::format("FAIL {}/{}", difference.failed, difference.compared);
  }
  return difference.compared == 0 ? "undecided" : fmt::format("ok {}", difference.compared);
}

std::string format_value(double value, const Dimension& dimension) {
  if (dimension == dimension::none || !std::isfinite(value)) {
    return fmt::format("{:.10g}", value);
  }
  constexpr double smallest_prefix = 1e-18;
  return value != 0 && std::abs(value) < smallest_prefix
             ? fmt::format("{:.4g} {}", value, base_unit(dimension))
             : format_quantity(value, dimension);
}

Cells measure_cells(const Measure& measure, const Difference& difference, const Tolerance& tolerance) {
  Cells cells{std::string(measure.name), verdict_on(difference, tolerance),
              format_tolerance(tolerance, measure.dimension)};
  if (difference.compared > 0) {
    const auto& [a, b, scale, place, excess] = difference.worst;
    cells.insert(cells.end(),
                 {format_value(a - b, measure.dimension),
                  scale > measure.rounding ? fmt::format("{:.3g} %", 100 * (a - b) / scale + 0.0) : "",
                  format_value(a, measure.dimension), format_value(b, measure.dimension),
                  a == b ? "" : describe_place(place)});
  }
  return cells;
}

std::string align_cells(const std::vector<Cells>& rows) {
  std::vector<std::size_t> widths(rows.front().size());
  for (const Cells& row : rows) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      widths[i] = std::max(widths[i], row[i].size());
    }
  }
  std::string text;
  for (const Cells& row : rows) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      text += fmt::format("{:{}}  ", row[i], widths[i]);
    }
    text.erase(text.find_last_not_of(' ') + 1);
    text += '\n';
  }
  return text;
}

}  // namespace

std::string describe_place(const Place& place) {
  return (place.is_screen ? fmt::format("z = {:.7g} m", place.label)
                          : fmt::format("t = {:.7g} ns", place.label * 1e9)) +
         (place.particle ? fmt::format(", id {}", *place.particle) : "");
}

std::string format_differences(const Comparison& comparison) {
  std::vector<Cells> rows{{"quantity", "values", "tolerance", "worst A - B", "relative", "A", "B", "at"}};
  std::string undecided;
  for (std::size_t i = 0; i < measures.size(); ++i) {
    const Difference& difference = comparison.differences.at(i);
    if (difference.compared + difference.undecided > 0) {
      rows.push_back(measure_cells(measures.at(i), difference, comparison.tolerances[i]));
    }
    if (difference.undecided > 0 && !comparison.tolerances[i].is_ignored) {
      undecided +=
          fmt::format("{}{} of {}", undecided.empty() ? "" : ", ", difference.undecided, measures.at(i).name);
    }
  }
  std::string text = fmt::format(
      "Matched screens: {}; times: {}{}\n", comparison.screens, comparison.snapshots,
      comparison.interpolated > 0 ? fmt::format(", {} of them by interpolation", comparison.interpolated)
                                  : "");
  if (rows.size() > 1) {
    text += align_cells(rows);
  }
  for (const std::string& note : comparison.notes) {
    text += fmt::format("Note: {}\n", note);
  }
  if (!undecided.empty()) {
    text += fmt::format(
        "Not compared, as the steps are too far apart to tell: {} (ask for snapshots at those times)\n",
        undecided);
  }
  return text;
}

}  // namespace hornbeam
