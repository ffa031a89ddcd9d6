#pragma once

#include <cstddef>
#include <deque>
#include <memory>

#include "io/particles/particle_file.hpp"
#include "io/results/csv.hpp"
#include "run/checkpoint.hpp"
#include "run/run_folder.hpp"

namespace hornbeam {

/// Writes a run's tables and particle files. All ranks make the calls, and the first does the writing.
/// Failures throw RunError.
class ResultWriter {
 public:
  /// Goes on after the rows and snapshots of `earlier`, if it has any. Refers to `folder`.
  ResultWriter(const RunLayout& folder, const RunSoFar& earlier, bool has_spin,
               const std::vector<std::string>& emit_names, Communicator& ranks);

  void add_step(double time, const Statistics& statistics);
  void add_line_row(const LineRow& row);
  void add_emit_row(const MomentRow& row);
  void add_snapshot(double time, const Bunch& bunch, const BunchPlace& place,
                    const std::optional<ParticleFields>& fields, const Statistics& statistics);
  void add_screen(const Screen& screen, const Bunch& crossings, const BunchPlace& place,
                  const Statistics& statistics);

  /// Puts the tables and the count of snapshots into `run`, once the files are safely on the disk.
  void hand_over(RunSoFar& run);

  /// Later calls do nothing.
  void commit();

 private:
  struct Tables {
    Tables(const RunLayout& folder, const RunSoFar& earlier, bool has_spin);

    StatisticsTable steps;
    StatisticsTable line;
    StatisticsTable snapshots;
    StatisticsTable screens;
    std::deque<TextOutput> emit;  ///< see emit_file_names
  };

  const RunLayout& folder_;
  Communicator& ranks_;
  std::unique_ptr<Tables> tables_;
  std::size_t snapshot_count_;
  std::size_t synced_snapshots_;
};

}  // namespace hornbeam
