#include "study/study.hpp"

#include <fmt/format.h>

#include <new>

#include "hornbeam/deck/run.hpp"
#include "io/results/csv.hpp"
#include "run/stored_run.hpp"

namespace hornbeam::study {
namespace {

/// Where there are no particles, the table's zeros would pass for a perfect beam.
void add_statistics(const std::vector<NamedColumn>& table, std::size_t index, const std::string& prefix,
                    PointRow& row) {
  const bool is_empty = column_of(table, "n_alive").at(index) == 0;
  for (const NamedColumn& column : table) {
    const bool is_total = &column == &table.front() || column.name == "n_alive" || column.name == "charge";
    row.add(prefix + column.name, is_empty && !is_total ? "" : number_cell(column.values.at(index)));
  }
}

void add_results(const StoredRun& run, PointRow& row) {
  add_statistics(run.snapshots().table, run.snapshots().files.size() - 1, "final.", row);
  for (std::size_t i = 0; i < run.screens().files.size(); ++i) {
    add_statistics(run.screens().table, i, "screen." + run.screens().files[i].stem().string() + ".", row);
  }
}

}  // namespace

PointRow Study::run_point(std::size_t point, const std::filesystem::path& run_folder,
                          const std::filesystem::path& row_file) const {
  PointRow row = pending_row(point);
  try {
    std::string warnings;
    RunOptions options;
    options.overrides = overrides(point, row);
    options.folder = run_folder;
    options.on_message = [&](std::string_view message) {
      warnings += message.starts_with("Warning: ") ? fmt::format("{} ", message) : "";
    };
    row.save(row_file);
    const StoredRun run(run_deck(deck_, options));
    add_results(run, row);
    add_own_results(run, row);
    row.finish(warnings + own_warnings(run));
  } catch (const std::bad_alloc&) {
    row.fail("out of memory. Use fewer jobs or particles.");
  } catch (const std::exception& error) {
    row.fail(error.what());
  }
  return row;
}

}  // namespace hornbeam::study
