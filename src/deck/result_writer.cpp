#include "deck/result_writer.hpp"

#include <algorithm>
#include <sstream>
#include <string>
#include <vector>

#include "io/openpmd.hpp"

namespace hornbeam {
namespace {

std::vector<std::string> cells_of_row(const std::string& row) {
  std::vector<std::string> cells;
  std::istringstream stream(row);
  for (std::string cell; std::getline(stream, cell, ',');) {
    cells.push_back(cell);
  }
  return cells;
}

/// Adds the rows of `earlier` to a table that has only its header. The version that wrote them may have had
/// fewer columns; their cells become nan.
void restore_rows(const std::filesystem::path& table, const std::string& earlier) {
  std::istringstream lines(earlier);
  std::string line;
  std::getline(lines, line);
  const std::vector<std::string> earlier_names = cells_of_row(line);
  const std::string header = read_pending_text(table);
  std::vector<std::size_t> sources;
  for (const std::string& name : cells_of_row(header.substr(0, header.find('\n')))) {
    sources.push_back(
        static_cast<std::size_t>(std::ranges::find(earlier_names, name) - earlier_names.begin()));
  }
  std::string rows;
  while (std::getline(lines, line)) {
    const std::vector<std::string> cells = cells_of_row(line);
    for (const std::size_t source : sources) {
      rows += source < cells.size() ? cells[source] : "nan";
      rows += ',';
    }
    rows.back() = '\n';
  }
  append_pending_text(table, rows);
}

}  // namespace

ResultWriter::ResultWriter(const RunLayout& folder, const RunSoFar& earlier)
    : folder_(folder),
      steps_(folder.steps_table(), "time"),
      snapshots_(folder.snapshots_table(), "time"),
      screens_(folder.screens_table(), "position"),
      snapshot_count_(earlier.snapshot_count),
      synced_snapshots_(earlier.snapshot_count) {
  restore_rows(folder.steps_table(), earlier.steps_table);
  restore_rows(folder.snapshots_table(), earlier.snapshots_table);
}

void ResultWriter::add_snapshot(double time, const Bunch& bunch, const Statistics& statistics) {
  write_openpmd(folder_.snapshot_file(snapshot_count_++), bunch);
  snapshots_.add_row(time, statistics);
}

void ResultWriter::add_screen(const Screen& screen, const Bunch& crossings, const Statistics& statistics) {
  write_openpmd(folder_.screen_file(screen.name), crossings);
  screens_.add_row(screen.position, statistics);
}

void ResultWriter::hand_over(RunSoFar& run) {
  for (; synced_snapshots_ < snapshot_count_; ++synced_snapshots_) {
    sync_to_disk(folder_.snapshot_file(synced_snapshots_));
  }
  sync_to_disk(folder_.snapshot_file(0).parent_path());
  run.steps_table = read_pending_text(folder_.steps_table());
  run.snapshots_table = read_pending_text(folder_.snapshots_table());
  run.snapshot_count = snapshot_count_;
}

void ResultWriter::commit() {
  steps_.commit();
  snapshots_.commit();
  screens_.commit();
}

}  // namespace hornbeam
