#include "hornbeam/deck/run.hpp"

#include <fmt/core.h>
#include <omp.h>

#include <utility>

#include "core/units.hpp"
#include "core/wall_clock.hpp"
#include "deck/checkpoint.hpp"
#include "deck/description.hpp"
#include "deck/result_writer.hpp"
#include "deck/run_folder.hpp"
#include "deck/run_inputs.hpp"
#include "deck/run_record.hpp"
#include "deck/stored_run.hpp"
#include "hornbeam/core/error.hpp"
#include "hornbeam/core/version.hpp"
#include "io/openpmd.hpp"
#include "space_charge/simd_target.hpp"
#include "tracking/beam_statistics.hpp"

namespace hornbeam {
namespace {

void tell(const RunOptions& options, const std::string& message) {
  if (options.on_message) {
    options.on_message(message);
  }
}

/// A run in its folder, from the start or a checkpoint until it ends or is interrupted.
class RecordingRun final : public Observer {
 public:
  /// `clock` was started before the deck was read.
  RecordingRun(const Description& description, const RunFolder& folder, const RunOptions& options,
               const WallClock& clock, RunSoFar earlier)
      : description_(description),
        simulation_(description.simulation),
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
    writer_.emplace(folder, earlier);
  }

  void run(std::optional<TrackingState> state) {
    try {
      TrackingSummary summary =
          state ? resume_tracking(simulation_, *this, std::move(*state)) : track(simulation_, *this);
      finish(std::move(summary));
    } catch (const std::exception& error) {
      record_failure(error.what());
      throw;
    } catch (...) {
      record_failure("an exception from a callback");
      throw;
    }
    tell(options_, format_run_summary(record_, last_snapshot_));
    tell(options_, "Results are in " + folder_.path().string());
  }

  void on_step(double time, const Bunch& bunch, double progress) override {
    const Stopwatch stopwatch(record_.output_seconds);
    const Statistics statistics = compute_statistics(bunch, simulation_);
    writer_->add_step(time, statistics);
    progress_ = {progress, time, statistics.mean_position.z, statistics.n_alive};
  }

  void on_state(const TrackingState& state) override {
    try {
      if (options_.on_progress) {
        options_.on_progress(progress_);
      }
    } catch (...) {
      save(state);
      record_.is_interrupted = true;
      throw;
    }
    if (since_checkpoint_.seconds() >= options_.checkpoint_interval) {
      save(state);
    }
  }

  void on_snapshot(double time, const Bunch& bunch) override {
    const Stopwatch stopwatch(record_.output_seconds);
    last_snapshot_ = compute_snapshot_statistics(bunch, simulation_);
    writer_->add_snapshot(time, bunch, last_snapshot_);
  }

  void on_screen(const Screen& screen, const Bunch& crossings) override {
    const Stopwatch stopwatch(record_.output_seconds);
    writer_->add_screen(screen, crossings, compute_statistics(crossings, simulation_, screen));
  }

  void on_warning(const std::string& warning) override { tell(options_, "Warning: " + warning); }

  void on_failure(const Bunch& last_good) override {
    try {
      write_openpmd(folder_.last_good_file(), last_good);
    } catch (const RunError&) {
      return;  // the first failure is still the one to report
    }
    tell(options_, "The last good state of the bunch is in " + folder_.last_good_file().string());
  }

 private:
  [[nodiscard]] double total_seconds() const { return earlier_seconds_ + clock_.seconds(); }

  void write_record() { write_text_file(folder_.record_file(), format_run_record(description_, record_)); }

  void save(const TrackingState& state) {
    const Stopwatch stopwatch(record_.output_seconds);
    RunSoFar run{.inputs = record_.inputs,
                 .version = std::string(version()),
                 .simd_target = std::string(simd_target_name()),
                 .notices = record_.notices,
                 .setup_seconds = record_.setup_seconds,
                 .output_seconds = record_.output_seconds,
                 .total_seconds = total_seconds()};
    writer_->hand_over(run);
    sync_to_disk(folder_.record_file());
    save_checkpoint(folder_, run, state);
    since_checkpoint_ = {};
  }

  void commit_tables() {
    if (!std::exchange(tables_are_committed_, true)) {
      writer_->commit();
    }
  }

  void finish(TrackingSummary summary) {
    commit_tables();
    if (description_.writes_gdf) {
      const Stopwatch stopwatch(record_.output_seconds);
      StoredRun(folder_.path()).write_gdf(folder_.gdf_file());
    }
    record_.tracking = std::move(summary);
    record_.total_seconds = total_seconds();
    write_record();
    folder_.retire_checkpoints();
  }

  /// Keeps what the run recorded. If even that fails, the first failure is still the one to report.
  void record_failure(const std::string& message) {
    record_.tracking.reset();
    record_.failure = message;
    try {
      commit_tables();
      write_record();
    } catch (const RunError&) {
      if (!record_.is_interrupted) {
        return;
      }
    }
    tell(options_,
         record_.is_interrupted
             ? fmt::format("Interrupted at t = {}. To go on, run the same deck with: -o {} --resume",
                           format_quantity(progress_.time, dimension::time), folder_.path().string())
             : "Results up to the failure are in " + folder_.path().string());
  }

  const Description& description_;
  const Simulation& simulation_;
  const RunFolder& folder_;
  const RunOptions& options_;
  const WallClock& clock_;
  RunRecord record_;
  double earlier_seconds_;
  std::optional<ResultWriter> writer_;
  bool tables_are_committed_ = false;
  WallClock since_checkpoint_;
  RunProgress progress_;
  Statistics last_snapshot_;
};

void check_run_options(const RunOptions& options) {
  if (options.resume && options.overwrite) {
    throw InputError({}, "a run cannot both resume and overwrite", "Give --resume or --overwrite.");
  }
  if (!(options.checkpoint_interval >= 0)) {
    throw InputError(
        {}, fmt::format("the checkpoint interval of {} s is out of range", options.checkpoint_interval),
        "Give a time of zero or more.");
  }
}

std::filesystem::path choose_folder(const std::filesystem::path& deck, const RunOptions& options) {
  if (!options.folder.empty()) {
    return options.folder;
  }
  const std::filesystem::path base = "results" / deck.stem();
  return options.overwrite ? base : options.resume ? latest_folder(base) : create_fresh_folder(base);
}

RunOutputs outputs_of(const Description& description) {
  RunOutputs outputs{.has_gdf = description.writes_gdf};
  for (const Screen& screen : description.simulation.screens) {
    outputs.screen_names.push_back(screen.name);
  }
  return outputs;
}

}  // namespace

std::filesystem::path run_deck(const std::filesystem::path& deck, const RunOptions& options) {
  const WallClock clock;
  check_run_options(options);
  const Description description = read_description(deck, options.overrides);
  const Simulation& simulation = description.simulation;
  const std::string inputs = format_run_inputs(description);
  const RunFolder folder(choose_folder(deck, options));

  const auto earlier = options.resume ? read_run_record(folder.record_file()) : std::nullopt;
  std::optional<Checkpoint> checkpoint;
  if (earlier) {
    check_same_inputs(earlier->text, folder.record_file(), inputs, earlier->simd_target);
    if (earlier->is_finished) {
      folder.retire_checkpoints();
      tell(options, "The run has already finished. Results are in " + folder.path().string());
      return folder.path();
    }
    checkpoint = load_checkpoint(folder, inputs, simulation);
  }
  RunSoFar so_far = checkpoint ? std::move(checkpoint->run) : RunSoFar();
  so_far.inputs = inputs;
  if (earlier) {
    folder.rewind(outputs_of(description), so_far.snapshot_count);
  } else {
    folder.clear(outputs_of(description), options.overwrite);
  }

  for (const auto* notices : {&description.notices, &std::as_const(so_far).notices}) {
    for (const std::string& notice : *notices) {
      tell(options, "Notice: " + notice);
    }
  }
  const int threads = omp_get_max_threads();
  tell(options,
       fmt::format("Running {}: {} {} macroparticles, {} thread{}, {}", deck.string(), simulation.beam.size(),
                   simulation.beam.species.name, threads, threads == 1 ? "" : "s", simd_target_name()));
  if (options.resume) {
    tell(options, checkpoint
                      ? fmt::format("Resuming after step {}, at t = {}", checkpoint->state.summary.steps,
                                    format_quantity(checkpoint->state.time, dimension::time))
                      : "There is no checkpoint yet, so the run starts from the beginning");
  }
  RecordingRun run(description, folder, options, clock, std::move(so_far));
  run.run(checkpoint ? std::optional(std::move(checkpoint->state)) : std::nullopt);
  return folder.path();
}

}  // namespace hornbeam
