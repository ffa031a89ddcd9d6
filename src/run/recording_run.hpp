#pragma once

#include <deque>
#include <optional>
#include <string>

#include "core/wall_clock.hpp"
#include "run/beam_recorder.hpp"

namespace hornbeam {

/// A run in its folder, from the start or a checkpoint until it ends or is interrupted.
class RecordingRun final : public Observer {
 public:
  /// `clock` was started before the deck was read. Refers to all but `earlier`.
  RecordingRun(Description& description, const RunLayout& folder, const RunOptions& options,
               const WallClock& clock, RunSoFar earlier);

  void run(std::optional<TrackingState> state);

  Observer& of_beam(std::size_t beam) override { return recorders_[beam]; }
  void on_beam_read() override;
  [[nodiscard]] bool wants_statistics() const override { return true; }
  void on_step(const TrackingState& state) override;
  void on_warning(const std::string& warning) override { say("Warning: " + warning); }

 private:
  [[nodiscard]] double total_seconds() const { return earlier_seconds_ + clock_.seconds(); }
  void say(const std::string& message) const { tell(options_, ranks_, message); }
  void commit_tables();
  void write_records();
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
  std::deque<BeamRecorder> recorders_;
  WallClock since_checkpoint_;
};

}  // namespace hornbeam
