#include "run/result_writer.hpp"

#include <algorithm>
#include <sstream>
#include <string>
#include <vector>

#include "io/particles/openpmd.hpp"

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

ResultWriter::Tables::Tables(const RunLayout& folder)
    : steps(folder.steps_table(), "time"),
      snapshots(folder.snapshots_table(), "time"),
      screens(folder.screens_table(), "position") {}

ResultWriter::ResultWriter(const RunLayout& folder, const RunSoFar& earlier, Communicator& ranks)
    : folder_(folder),
      ranks_(ranks),
      snapshot_count_(earlier.snapshot_count),
      synced_snapshots_(earlier.snapshot_count) {
  if (ranks.is_first()) {
    tables_ = std::make_unique<Tables>(folder);
    restore_rows(folder.steps_table(), earlier.steps_table);
    restore_rows(folder.snapshots_table(), earlier.snapshots_table);
  }
}

void ResultWriter::add_step(double time, const Statistics& statistics) {
  if (tables_) {
    tables_->steps.add_row(time, statistics);
  }
}

void ResultWriter::add_snapshot(double time, const Bunch& bunch, const Statistics& statistics) {
  write_openpmd(folder_.snapshot_file(snapshot_count_++), bunch, ranks_);
  if (tables_) {
    tables_->snapshots.add_row(time, statistics);
  }
}

void ResultWriter::add_screen(const Screen& screen, const Bunch& crossings, const Statistics& statistics) {
  write_openpmd(folder_.screen_file(screen.name), crossings, ranks_);
  if (tables_) {
    tables_->screens.add_row(screen.position, statistics);
  }
}

void ResultWriter::hand_over(RunSoFar& run) {
  if (!tables_) {
    return;
  }
  for (; synced_snapshots_ < snapshot_count_; ++synced_snapshots_) {
    sync_to_disk(folder_.snapshot_file(synced_snapshots_));
  }
  sync_to_disk(folder_.snapshot_file(0).parent_path());
  sync_to_disk(folder_.record_file());
  run.steps_table = read_pending_text(folder_.steps_table());
  run.snapshots_table = read_pending_text(folder_.snapshots_table());
  run.snapshot_count = snapshot_count_;
}

void ResultWriter::commit() {
  if (const auto tables = std::move(tables_)) {
    tables->steps.commit();
    tables->snapshots.commit();
    tables->screens.commit();
  }
}

}  // namespace hornbeam
