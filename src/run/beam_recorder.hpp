#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "hornbeam/deck/run.hpp"
#include "run/result_writer.hpp"
#include "run/run_record.hpp"

namespace hornbeam {

/// Gives `message` to the user, from the first rank.
void tell(const RunOptions& options, const Communicator& ranks, const std::string& message);

/// Fills the folder of one of a run's beams. That of the first is the run's own.
class BeamRecorder final : public Observer {
 public:
  /// Writes the record first, since that vouches for the other files. Refers to `description`, `options` and
  /// `record`, to which it adds its time.
  BeamRecorder(const Description& description, std::size_t beam, const RunLayout& run_folder,
               const RunOptions& options, RunRecord& record, const RunSoFar& earlier);

  void on_statistics(double time, const Statistics& statistics) override;
  void on_line(const LineRow& row) override { writer_->add_line_row(row); }
  void on_row(const MomentRow& row) override { writer_->add_emit_row(row); }
  void before_snapshot(const TrackingState& state, SnapshotContext&& context) override;
  void on_snapshot(double time, const Bunch& bunch) override;
  void on_screen(const Screen& screen, const Bunch& crossings) override;
  void on_end(const TrackingState& state) override;
  void on_failure(const Bunch& last_good) override;

  [[nodiscard]] const RunProgress& progress() const { return progress_; }
  [[nodiscard]] const LineEnd& end() const { return end_; }
  [[nodiscard]] ResultWriter& writer() { return *writer_; }

  void write_record() const;
  /// The files that are made from the others, once those are committed.
  void write_derived_files() const;

 private:
  const Description& description_;
  const Simulation& simulation_;
  Communicator& ranks_;
  std::size_t beam_;
  RunLayout folder_;
  const RunOptions& options_;
  RunRecord& record_;
  std::optional<ResultWriter> writer_;
  RunProgress progress_;  ///< but for the fraction
  LineEnd end_;
  BunchPlace snapshot_place_;
  std::optional<ParticleFields> snapshot_fields_;
};

}  // namespace hornbeam
