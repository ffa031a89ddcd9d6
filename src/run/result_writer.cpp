#include "run/result_writer.hpp"

#include <algorithm>

#include "io/particles/openpmd.hpp"
#include "run/astra_files.hpp"

namespace hornbeam {

ResultWriter::Tables::Tables(const RunLayout& folder, const RunSoFar& earlier, bool has_spin)
    : steps(folder.steps_table(), {"time"}, earlier.steps_table, has_spin),
      line(folder.line_table(), {"s", "time"}, earlier.line_table, has_spin),
      snapshots(folder.snapshots_table(), {"time"}, earlier.snapshots_table, has_spin),
      screens(folder.screens_table(), {"position"}, "", has_spin) {}

ResultWriter::ResultWriter(const RunLayout& folder, const RunSoFar& earlier, bool has_spin,
                           const std::vector<std::string>& emit_names, Communicator& ranks)
    : folder_(folder),
      ranks_(ranks),
      snapshot_count_(earlier.snapshot_count),
      synced_snapshots_(earlier.snapshot_count) {
  if (ranks.is_first()) {
    tables_ = std::make_unique<Tables>(folder, earlier, has_spin);
    for (std::size_t k = 0; k < emit_names.size(); ++k) {
      tables_->emit.emplace_back(folder.path() / emit_names[k]).write(earlier.emit_tables.at(k));
    }
  }
}

void ResultWriter::add_step(double time, const Statistics& statistics) {
  if (tables_) {
    tables_->steps.add_row({time}, statistics);
  }
}

void ResultWriter::add_line_row(const LineRow& row) {
  if (tables_) {
    tables_->line.add_row({row.s, row.time}, row.statistics);
  }
}

void ResultWriter::add_emit_row(const MomentRow& row) {
  const std::array<std::string, 3> lines = format_emit_row(row);
  for (std::size_t k = 0; tables_ && k < lines.size(); ++k) {
    tables_->emit.at(k).write(lines.at(k));
  }
}

void ResultWriter::add_snapshot(double time, const Bunch& bunch, const BunchPlace& place,
                                const std::optional<ParticleFields>& fields, const Statistics& statistics) {
  write_openpmd(folder_.snapshot_file(snapshot_count_++), bunch, ranks_, place, fields);
  if (tables_) {
    tables_->snapshots.add_row({time}, statistics);
  }
}

void ResultWriter::add_screen(const Screen& screen, const Bunch& crossings, const BunchPlace& place,
                              const Statistics& statistics) {
  write_openpmd(folder_.screen_file(screen.name), crossings, ranks_, place);
  if (tables_) {
    tables_->screens.add_row({screen.position}, statistics);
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
  run.steps_table = tables_->steps.text();
  run.line_table = tables_->line.text();
  run.snapshots_table = tables_->snapshots.text();
  std::ranges::transform(tables_->emit, run.emit_tables.begin(), &TextOutput::text_so_far);
  run.snapshot_count = snapshot_count_;
}

void ResultWriter::commit() {
  if (const auto tables = std::move(tables_)) {
    tables->steps.commit();
    tables->line.commit();
    tables->snapshots.commit();
    tables->screens.commit();
    std::ranges::for_each(tables->emit, &TextOutput::commit);
  }
}

}  // namespace hornbeam
