#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "compare/foreign/foreign_table.hpp"

// Turns the columns of a ForeignTable into the measures that have the same definitions.
namespace hornbeam {
namespace {

/// Nothing if that depends on a convention that is not known.
std::optional<std::string> measure_name(const std::string& pattern, const Conventions& conventions) {
  const auto part = [](const std::optional<bool>& is_so, const char* word) {
    return !is_so ? "?" : *is_so ? word : "";
  };
  std::string name =
      fmt::format(fmt::runtime(pattern), fmt::arg("canonical", part(conventions.is_canonical, "_canonical")),
                  fmt::arg("drifted", part(conventions.is_drifted, "_drifted")));
  return name.find('?') == std::string::npos ? std::optional(name) : std::nullopt;
}

/// How far a value may be from that at the row's time or z, as that is rounded too.
double error_from_place(const ForeignTable::Series& places, const std::vector<double>& values,
                        std::size_t row) {
  double slope = 0;
  for (const std::size_t other : {row - 1, row + 1}) {
    if (other < values.size() && places.values[other] != places.values[row]) {
      slope = std::fmax(
          slope, std::abs((values[other] - values[row]) / (places.values[other] - places.values[row])));
    }
  }
  return std::isfinite(slope) ? slope * rounding_error(places.values[row], places.digits) : 0;
}

void add_series(const ForeignTable::Series& series, std::size_t measure, const ForeignTable::Series& places,
                std::optional<double> rest_energy, std::vector<ResultRow>& rows) {
  const std::string_view name = measures.at(measure).name;
  const bool is_energy = rest_energy && (name == "avgG" || name == "stdG");
  const double unit = is_energy ? *rest_energy : series.unit;
  const double zero = is_energy && name == "avgG" ? 1 : 0;
  if (is_energy) {
    measure = *find_measure(name == "avgG" ? "mean_kinetic_energy" : "sigma_energy");
  }
  const bool is_total = measures.at(measure).kind == MeasureKind::total;
  for (std::size_t i = 0; i < series.values.size(); ++i) {
    const double value = series.values[i];
    rows[i].values.at(measure) = unit * (name == "charge" ? std::abs(value) : value - zero);
    rows[i].rounding[measure] =
        unit * (rounding_error(value, series.digits) +
                (places.measure != "position" && !is_total ? error_from_place(places, series.values, i) : 0));
  }
}

}  // namespace

void interpret(Result& result, const Conventions& conventions) {
  const ForeignTable& table = *result.foreign;
  std::vector<ResultRow> rows;
  rows.reserve(table.labels.values.size());
  for (const double label : table.labels.values) {
    rows.push_back({.label = label * table.labels.unit, .rounding = std::vector<double>(row_value_count)});
  }
  const auto is_whole_z = [&](const ForeignTable::Series& series) {
    return series.measure == "mean_z" && series.values.size() == rows.size();
  };
  const ForeignTable::Series& places =
      table.program->is_matched_by_z ? *std::ranges::find_if(table.series, is_whole_z) : table.labels;
  std::vector<std::string> doubtful;
  std::vector<std::string> unmatched;
  for (const ForeignTable::Series& series : table.series) {
    const auto name = measure_name(series.measure, conventions);
    if (const auto measure = find_measure(name.value_or(""))) {
      add_series(series, *measure, places, conventions.rest_energy, rows);
    } else if (!series.title.empty()) {
      (name ? unmatched : doubtful).push_back(series.title);
    }
  }
  (table.labels.measure == "position" ? result.screens : result.snapshots) = std::move(rows);
  result.digits = table.labels.digits;
  result.notes.clear();
  result.gaps.clear();
  if (!doubtful.empty()) {
    result.gaps.push_back(fmt::format("without {} beside {}, nothing tells whether {}: {}", table.deck,
                                      result.name, table.program->open_question, fmt::join(doubtful, ", ")));
  }
  if (!unmatched.empty()) {
    (table.has_fixed_columns ? result.notes : result.gaps)
        .push_back(
            fmt::format("Hornbeam lacks {}'s definition of these columns of {}, which are left out: {}",
                        table.program->name, result.name, fmt::join(unmatched, ", ")));
  }
}

}  // namespace hornbeam
