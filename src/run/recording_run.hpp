#pragma once

#include <optional>
#include <string>

#include "core/wall_clock.hpp"
#include "hornbeam/deck/run.hpp"
#include "run/result_writer.hpp"
#include "run/run_record.hpp"

namespace hornbeam {

/// Gives `message` to the user, from the first rank.
void tell(const RunOptions& options, const Communicator& ranks, const std::string& message);

/// A run in its folder, from the start or a checkpoint until it ends or is interrupted.
class RecordingRun final : public Observer {
 public:
  /// `clock` was started before the deck was read. Refers to all but `earlier`.
  RecordingRun(Description& description, const RunLayout& folder, const RunOptions& options,
               const WallClock& clock, RunSoFar earlier);

  void run(std::optional<TrackingState> state);

  void on_beam_read() override;
  [[nodiscard]] bool wants_statistics() const override { return true; }
  void on_statistics(double time, const Statistics& statistics) override;
  void on_line(const LineRow& row) override { writer_->add_line_row(row); }
  void on_step(const TrackingState& state) override;
  void before_snapshot(const TrackingState& state) override;
  void on_snapshot(double time, const Bunch& bunch) override;
  void on_screen(const Screen& screen, const Bunch& crossings) override;
  void on_end(const TrackingState& state) override;
  void on_warning(const std::string& warning) override { say("Warning: " + warning); }
  void on_failure(const Bunch& last_good) override;

 private:
  [[nodiscard]] double total_seconds() const { return earlier_seconds_ + clock_.seconds(); }
  void say(const std::string& message) const { tell(options_, ranks_, message); }
  void write_record();
  void save(const TrackingState& state);
  void finish(TrackingSummary summary);
  void record_failure();

  Description& description_;
  const Simulation& simulation_;
  Communicator& ranks_;
  const RunLayout& folder_;
  const RunOptions& options_;
  const WallClock& clock_;
  RunRecord record_;
  double earlier_seconds_;
  std::optional<ResultWriter> writer_;
  WallClock since_checkpoint_;
  RunProgress progress_;
  LineEnd end_;
  BunchPlace snapshot_place_;
};

}  // namespace hornbeam
