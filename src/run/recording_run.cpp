#include "run/recording_run.hpp"

#include <fmt/format.h>
#include <omp.h>

#include <algorithm>
#include <utility>

#include "core/units.hpp"
#include "hornbeam/core/error.hpp"
#include "hornbeam/core/version.hpp"
#include "run/astra_files.hpp"
#include "space_charge/kernels/simd_target.hpp"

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
  earlier.companions.resize(simulation_.companions.size());
  for (std::size_t beam = 0; beam < simulation_.beam_count(); ++beam) {
    recorders_.emplace_back(description, beam, folder, options, record_,
                            beam == 0 ? earlier : earlier.companions[beam - 1]);
  }
}

void RecordingRun::run(std::optional<TrackingState> state) {
  ranks_.attempt(
      [&] {
        finish(state ? resume_tracking(simulation_, *this, std::move(*state)) : track(simulation_, *this));
      },
      [&] { record_failure(); });
  std::vector<LineEnd> ends(recorders_.size());
  std::ranges::transform(recorders_, ends.begin(), &BeamRecorder::end);
  say(format_run_summary(simulation_, record_, ends));
  say("Results are in " + folder_.path().string());
}

void RecordingRun::on_beam_read() {
  for (std::size_t beam = 0; beam < simulation_.beam_count(); ++beam) {
    description_.simulation.beam_at(beam) = empty_like(simulation_.beam_at(beam));
  }
}

void RecordingRun::on_step(const TrackingState& state) {
  RunProgress progress = recorders_.front().progress();
  progress.fraction = state.progress;
  if (options_.on_progress) {
    ranks_.attempt([&] { options_.on_progress(progress); },
                   [&] {
                     save(state);
                     record_.is_interrupted = true;
                   });
  }
  if (ranks_.any(since_checkpoint_.seconds() >= options_.checkpoint_interval)) {
    save(state);
  }
}

void RecordingRun::commit_tables() {
  for (BeamRecorder& recorder : recorders_) {
    recorder.writer().commit();
  }
}

/// The run's own comes last, so that it never says "finished" before the others do.
void RecordingRun::write_records() {
  std::for_each(recorders_.rbegin(), recorders_.rend(), [](const BeamRecorder& one) { one.write_record(); });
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
  run.companions.resize(simulation_.companions.size());
  for (std::size_t beam = 0; beam < recorders_.size(); ++beam) {
    recorders_[beam].writer().hand_over(beam == 0 ? run : run.companions[beam - 1]);
  }
  save_checkpoint(folder_, run, state, ranks_);
  since_checkpoint_ = {};
}

void RecordingRun::finish(TrackingSummary summary) {
  commit_tables();
  if (ranks_.is_first() && description_.astra && description_.astra->writes_particles) {
    record_.astra_particle_files = astra_particle_file_names(description_, folder_);
    write_records();  // which vouch for those files
  }
  for (const BeamRecorder& recorder : recorders_) {
    recorder.write_derived_files();
  }
  record_.most_bytes_received = std::ranges::max(ranks_.gather(ranks_.bytes_received()));
  record_.tracking = std::move(summary);
  record_.total_seconds = total_seconds();
  write_records();
}

/// Keeps what the run recorded. If even that fails, the first failure is still the one to report.
void RecordingRun::record_failure() {
  record_.tracking.reset();
  record_.failure = message_of_failure();
  try {
    commit_tables();
    write_records();
  } catch (const RunError&) {
    if (!record_.is_interrupted) {
      return;
    }
  }
  say(record_.is_interrupted
          ? fmt::format("Interrupted at t = {}. To go on, run the same deck with: -o {} --resume",
                        format_quantity(recorders_.front().progress().time, dimension::time),
                        folder_.path().string())
          : "Results up to the failure are in " + folder_.path().string());
}

}  // namespace hornbeam
