#include "compare/result.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <memory>
#include <span>

#include "compare/foreign/foreign_table.hpp"
#include "io/hdf5/hdf5.hpp"
#include "io/particles/gdf_particles.hpp"
#include "io/particles/openpmd.hpp"
#include "io/results/csv.hpp"
#include "run/run_record.hpp"
#include "run/stored_run.hpp"

namespace hornbeam {
namespace {

namespace fs = std::filesystem;

constexpr const char* kinds_of_result =
    "Name a run's folder, a GDF result, a statistics table, or the tables of GDFA, ASTRA or IMPACT-T.";

double checked_label(std::optional<double> label, std::string_view name, const SourceLocation& where) {
  if (!label || !std::isfinite(*label)) {
    throw InputError(where, fmt::format("a row's {} is not a finite number", name),
                     "Correct or remove that row.");
  }
  return *label;
}

std::vector<ResultRow> table_rows(const std::vector<NamedColumn>& table, const NamedColumn& labels,
                                  Result& result) {
  std::vector<ResultRow> rows(labels.values.size());
  for (std::size_t i = 0; i < rows.size(); ++i) {
    rows[i].label = checked_label(labels.values[i], labels.name, {result.name});
  }
  for (const NamedColumn& column : table) {
    if (std::ranges::count(table, column.name, &NamedColumn::name) > 1) {
      throw InputError({result.name}, fmt::format("the column '{}' is there twice", column.name),
                       "Remove one.");
    }
    if (&column == &labels || column.name.empty()) {  // a data frame's row numbers have no name
      continue;
    }
    const std::size_t measure = find_measure(column.name).value_or(statistic_count);
    for (std::size_t i = 0; i < rows.size() && measure < statistic_count; ++i) {
      rows[i].values.at(measure) = column.values[i];
    }
    if (measure >= statistic_count && std::ranges::count(result.unknown_columns, column.name) == 0) {
      result.unknown_columns.push_back(column.name);
    }
  }
  return rows;
}

/// The first of the columns time and position says what the rows are; mean_t stands in for time.
void read_table(const fs::path& path, Result& result) {
  const std::vector<NamedColumn> table = read_statistics_table(path);
  auto labels = std::ranges::find_if(
      table, [](auto& column) { return column.name == "time" || column.name == "position"; });
  if (labels == table.end()) {
    labels = std::ranges::find(table, "mean_t", &NamedColumn::name);
  }
  if (labels == table.end()) {
    throw InputError({path.string()}, "the table has no column time, position or mean_t", kinds_of_result);
  }
  (labels->name == "position" ? result.screens : result.snapshots) = table_rows(table, *labels, result);
}

/// A run that was resumed from an older version's checkpoint has nan where that version had no column.
std::vector<ResultRow> run_rows(const std::vector<NamedColumn>& table, Result& result) {
  std::vector<ResultRow> rows = table_rows(table, table.front(), result);
  const auto is_nan = [](const std::optional<double>& value) { return value && std::isnan(*value); };
  for (ResultRow& row : rows) {
    for (const StatisticGroup& group : further_statistic_groups) {
      const auto values = std::span(row.values).subspan(group.begin, group.end - group.begin);
      if (std::ranges::all_of(values, is_nan)) {
        std::ranges::fill(values, std::optional<double>());
      }
    }
  }
  return rows;
}

std::vector<ResultRow> stored_rows(const StoredRun::Series& series, Result& result) {
  std::vector<ResultRow> rows = run_rows(series.table, result);
  for (std::size_t i = 0; i < rows.size(); ++i) {
    if (fs::exists(series.files[i])) {
      rows[i].load_particles = [file = series.files[i]] {
        return read_openpmd(file, std::nullopt, single_rank()).bunch;
      };
    }
  }
  return rows;
}

void read_folder(const fs::path& path, Result& result) {
  const StoredRun run(path);
  result.is_run = true;
  result.is_finished = run.is_finished();
  result.snapshots = stored_rows(run.snapshots(), result);
  result.screens = stored_rows(run.screens(), result);
  if (fs::exists(run.layout().steps_table())) {
    result.steps = run_rows(read_statistics_table(run.layout().steps_table()), result);
  }
  for (const std::string& name : run.companion_names()) {
    // A folder that was copied without them still serves for the first beam.
    if (const fs::path folder = run.layout().of_companion(name).path();
        result.beam.empty() && fs::exists(folder)) {
      read_folder(folder, result.companions.emplace_back(Result{.name = folder.string(), .beam = name}));
    }
  }
}

ResultRow group_row(const std::shared_ptr<GdfReader>& reader, const GdfBlock& group) {
  ResultRow row{checked_label(reader->number(group), group.name, reader->where())};
  ParticleFile file = read_gdf_group(*reader, group);
  std::ranges::for_each(file.bunch.weight, [](double& weight) { weight = std::abs(weight); });
  for (const auto& [name, value] : name_statistics(compute_statistics(file.bunch, single_rank()))) {
    // A suite that passes against another program must not fail because a statistic was added.
    const std::size_t measure = *find_measure(name);
    if (!is_further_statistic(measure) && (name != "charge" || file.has_weights || file.bunch.size() == 0)) {
      row.values.at(measure) = value;
    }
  }
  if (!file.bunch.id.empty()) {
    row.load_particles = [reader, &group] { return read_gdf_group(*reader, group).bunch; };
  }
  return row;
}

void read_gdf_result(const fs::path& path, Result& result) {
  const auto reader = std::make_shared<GdfReader>(path);
  for (const GdfBlock& block : reader->blocks()) {
    if (block.is_group() && (block.name == "time" || block.name == "position")) {
      (block.name == "time" ? result.snapshots : result.screens).push_back(group_row(reader, block));
    }
  }
  if (result.snapshots.empty() && result.screens.empty()) {
    throw InputError(reader->where(), "the GDF file has no time or position groups at its top level",
                     "Name the file that one run wrote, or GDFA's table of it by time or position, and not "
                     "particles, a map or a scan.");
  }
}

}  // namespace

std::optional<double> ResultRow::value(std::string_view name) const {
  const auto measure = find_measure(name);
  return measure ? values.at(*measure) : std::nullopt;
}

std::vector<ResultRow> read_line_rows(const Result& run) {
  const fs::path path = RunLayout(run.name).line_table();
  if (!has_further_file(run.name, path)) {
    return {};
  }
  Result result{path.string()};
  std::vector<ResultRow> rows = run_rows(read_statistics_table(path), result);
  if (!rows.empty() && !run.steps.empty() &&
      rows.front().value("mean_t") > run.steps.front().value("mean_t")) {
    rows.clear();  // the run began in a version that wrote none
  }
  return rows;
}

Result read_result(const fs::path& path) {
  Result result{path.string()};
  std::error_code ignored;
  if (auto table = read_foreign_table(path)) {
    result.foreign = std::make_shared<ForeignTable>(std::move(*table));
    interpret(result, result.foreign->conventions.or_plain());
  } else if (fs::is_directory(path, ignored)) {
    read_folder(path, result);
  } else if (is_gdf_file(path)) {
    read_gdf_result(path, result);
  } else if (hdf5::is_hdf5_file(path)) {
    throw InputError({path.string()}, "an HDF5 file is not a whole result", kinds_of_result);
  } else {
    read_table(path, result);
  }
  return result;
}

}  // namespace hornbeam
