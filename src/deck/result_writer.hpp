#pragma once

#include <cstddef>
#include <filesystem>

#include "deck/checkpoint.hpp"
#include "deck/run_folder.hpp"
#include "io/result_tables.hpp"

namespace hornbeam {

/// Writes a run's tables and particle files. Failures throw RunError.
class ResultWriter {
 public:
  /// Goes on after the rows and snapshots of `earlier`, if it has any. Refers to `folder`.
  ResultWriter(const RunLayout& folder, const RunSoFar& earlier);

  void add_step(double time, const Statistics& statistics) { steps_.add_row(time, statistics); }
  void add_snapshot(double time, const Bunch& bunch, const Statistics& statistics);
  void add_screen(const Screen& screen, const Bunch& crossings, const Statistics& statistics);

  /// Puts the tables and the count of snapshots into `run`, once the snapshots are safely on the disk.
  void hand_over(RunSoFar& run);

  void commit();

 private:
  const RunLayout& folder_;
  StatisticsTable steps_;
  StatisticsTable snapshots_;
  StatisticsTable screens_;
  std::size_t snapshot_count_;
  std::size_t synced_snapshots_;
};

}  // namespace hornbeam
