#include "run/recording_run.hpp"

#include <fmt/format.h>
#include <omp.h>

#include <algorithm>
#include <utility>

#include "core/units.hpp"
#include "hornbeam/core/error.hpp"
#include "hornbeam/core/version.hpp"
#include "io/particles/openpmd.hpp"
#include "run/analysis_files.hpp"
#include "run/bunch_place.hpp"
#include "run/particle_tables.hpp"
#include "run/stored_run.hpp"
#include "space_charge/kernels/simd_target.hpp"
#include "tracking/beam_statistics.hpp"

namespace hornbeam {
namespace {

/// To be called in a handler.
std::string message_of_failure() {
  try {
    throw;
  } catch (const std::exception& error) {
    return error.what();
  } catch (...) {
    return "an exception from a callback";
  }
}

}  // namespace

void tell(const RunOptions& options, const Communicator& ranks, const std::string& message) {
  if (options.on_message && ranks.is_first()) {
    options.on_message(message);
  }
}

RecordingRun::RecordingRun(Description& description, const RunLayout& folder, const RunOptions& options,
                           const WallClock& clock, RunSoFar earlier)
    : description_(description),
      simulation_(description.simulation),
      ranks_(*simulation_.ranks),
      folder_(folder),
      options_(options),
      clock_(clock),
      record_{.inputs = std::move(earlier.inputs),
              .notices = earlier.notices,
              .threads = omp_get_max_threads(),
              .setup_seconds = earlier.setup_seconds + clock.seconds(),
              .output_seconds = earlier.output_seconds},
      earlier_seconds_(earlier.total_seconds) {
  write_record();  // first, since it vouches for the other files
  writer_.emplace(folder, earlier, simulation_.beam.has_spin, ranks_);
}

void RecordingRun::run(std::optional<TrackingState> state) {
  ranks_.attempt(
      [&] {
        finish(state ? resume_tracking(simulation_, *this, std::move(*state)) : track(simulation_, *this));
      },
      [&] { record_failure(); });
  say(format_run_summary(record_, end_));
  say("Results are in " + folder_.path().string());
}

void RecordingRun::on_beam_read() { description_.simulation.beam = empty_like(simulation_.beam); }

void RecordingRun::on_statistics(double time, const Statistics& statistics) {
  const Stopwatch stopwatch(record_.output_seconds);
  writer_->add_step(time, statistics);
  progress_ = {progress_.fraction, time, statistics.mean_position.z, statistics.n_alive};
}

void RecordingRun::on_step(const TrackingState& state) {
  progress_.fraction = state.progress;
  if (options_.on_progress) {
    ranks_.attempt([&] { options_.on_progress(progress_); },
                   [&] {
                     save(state);
                     record_.is_interrupted = true;
                   });
  }
  if (ranks_.any(since_checkpoint_.seconds() >= options_.checkpoint_interval)) {
    save(state);
  }
}

void RecordingRun::before_snapshot(const TrackingState& state) {
  snapshot_place_ = place_of_snapshot(description_, state);
}

void RecordingRun::on_snapshot(double time, const Bunch& bunch) {
  const Stopwatch stopwatch(record_.output_seconds);
  writer_->add_snapshot(time, bunch, snapshot_place_, compute_snapshot_statistics(bunch, simulation_));
}

void RecordingRun::on_screen(const Screen& screen, const Bunch& crossings) {
  const Stopwatch stopwatch(record_.output_seconds);
  writer_->add_screen(screen, crossings, place_of_screen(description_, screen),
                      compute_statistics(crossings, simulation_, screen));
}

void RecordingRun::on_end(const TrackingState& state) {
  const Stopwatch stopwatch(record_.output_seconds);
  end_ = state.line;
  write_losses(folder_.losses_table(), state, simulation_);
  if (!simulation_.trajectory_ids.empty()) {
    write_trajectories(folder_.trajectories_table(), state, simulation_);
  }
}

void RecordingRun::on_failure(const Bunch& last_good) {
  // If this fails too, the first failure is still the one to report.
  if (ranks_.succeeds<RunError>([&] { write_openpmd(folder_.last_good_file(), last_good, ranks_); })) {
    say("The last good state of the bunch is in " + folder_.last_good_file().string());
  }
}

void RecordingRun::write_record() {
  if (ranks_.is_first()) {
    write_text_file(folder_.record_file(), format_run_record(description_, record_));
  }
}

void RecordingRun::save(const TrackingState& state) {
  const Stopwatch stopwatch(record_.output_seconds);
  RunSoFar run{.inputs = record_.inputs,
               .version = std::string(version()),
               .simd_target = std::string(space_charge::simd_target_name()),
               .notices = record_.notices,
               .setup_seconds = record_.setup_seconds,
               .output_seconds = record_.output_seconds,
               .total_seconds = total_seconds()};
  writer_->hand_over(run);
  save_checkpoint(folder_, run, state, ranks_);
  since_checkpoint_ = {};
}

void RecordingRun::finish(TrackingSummary summary) {
  writer_->commit();
  if (description_.writes_gdf && ranks_.is_first()) {
    const Stopwatch stopwatch(record_.output_seconds);
    StoredRun(folder_.path()).write_gdf(folder_.gdf_file());
  }
  if (description_.writes_openpmd1 && ranks_.is_first()) {
    const Stopwatch stopwatch(record_.output_seconds);
    const StoredRun stored(folder_.path());
    StoredRun::write_openpmd1(stored.snapshots(), folder_.snapshot_series_file());
    if (!simulation_.screens.empty()) {
      StoredRun::write_openpmd1(stored.screens(), folder_.screen_series_file());
    }
  }
  if (description_.analysis && ranks_.is_first()) {
    const Stopwatch stopwatch(record_.output_seconds);
    for (const std::string& message : write_analysis_files(folder_.path(), *description_.analysis)) {
      say(message);
    }
  }
  record_.most_bytes_received = std::ranges::max(ranks_.gather(ranks_.bytes_received()));
  record_.tracking = std::move(summary);
  record_.total_seconds = total_seconds();
  write_record();
}

/// Keeps what the run recorded. If even that fails, the first failure is still the one to report.
void RecordingRun::record_failure() {
  record_.tracking.reset();
  record_.failure = message_of_failure();
  try {
    writer_->commit();
    write_record();
  } catch (const RunError&) {
    if (!record_.is_interrupted) {
      return;
    }
  }
  say(record_.is_interrupted
          ? fmt::format("Interrupted at t = {}. To go on, run the same deck with: -o {} --resume",
                        format_quantity(progress_.time, dimension::time), folder_.path().string())
          : "Results up to the failure are in " + folder_.path().string());
}

}  // namespace hornbeam
