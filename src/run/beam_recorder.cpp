#include "run/beam_recorder.hpp"

#include <utility>

#include "core/wall_clock.hpp"
#include "io/particles/openpmd.hpp"
#include "run/analysis_files.hpp"
#include "run/astra_files.hpp"
#include "run/bunch_place.hpp"
#include "run/particle_tables.hpp"
#include "run/stored_run.hpp"
#include "tracking/beam_statistics.hpp"

namespace hornbeam {

void tell(const RunOptions& options, const Communicator& ranks, const std::string& message) {
  if (options.on_message && ranks.is_first()) {
    options.on_message(message);
  }
}

BeamRecorder::BeamRecorder(const Description& description, std::size_t beam, const RunLayout& run_folder,
                           const RunOptions& options, RunRecord& record, const RunSoFar& earlier)
    : description_(description),
      simulation_(description.simulation),
      ranks_(*simulation_.ranks),
      beam_(beam),
      folder_(beam == 0 ? run_folder : run_folder.of_companion(simulation_.name_at(beam))),
      options_(options),
      record_(record) {
  write_record();
  writer_.emplace(folder_, earlier, simulation_.beam_at(beam).has_spin, emit_file_names(description), ranks_);
}

void BeamRecorder::on_statistics(double time, const Statistics& statistics) {
  const Stopwatch stopwatch(record_.output_seconds);
  writer_->add_step(time, statistics);
  progress_ = {0, time, statistics.mean_position.z, statistics.n_alive};
}

void BeamRecorder::before_snapshot(const TrackingState& state, SnapshotContext&& context) {
  snapshot_place_ = place_of_snapshot(description_, state, beam_, context.frame);
  snapshot_fields_ = std::move(context.fields);
}

void BeamRecorder::on_snapshot(double time, const Bunch& bunch) {
  const Stopwatch stopwatch(record_.output_seconds);
  writer_->add_snapshot(time, bunch, snapshot_place_, std::exchange(snapshot_fields_, {}),
                        compute_statistics(bunch, simulation_, snapshot_place_.frame));
}

void BeamRecorder::on_screen(const Screen& screen, const Bunch& crossings) {
  const Stopwatch stopwatch(record_.output_seconds);
  writer_->add_screen(screen, crossings, place_of_screen(description_, screen),
                      compute_statistics(crossings, simulation_, screen));
}

void BeamRecorder::on_end(const TrackingState& state) {
  const Stopwatch stopwatch(record_.output_seconds);
  end_ = state.line_of(beam_);
  write_losses(folder_.losses_table(), state, simulation_, beam_);
  if (!simulation_.trajectory_ids.empty()) {
    write_trajectories(folder_.trajectories_table(), state, simulation_, beam_);
  }
}

void BeamRecorder::on_failure(const Bunch& last_good) {
  // If this fails too, the first failure is still the one to report.
  if (ranks_.succeeds<RunError>([&] { write_openpmd(folder_.last_good_file(), last_good, ranks_); })) {
    tell(options_, ranks_, "The last good state of the bunch is in " + folder_.last_good_file().string());
  }
}

void BeamRecorder::write_record() const {
  if (ranks_.is_first()) {
    write_text_file(folder_.record_file(), format_run_record(description_, record_, beam_));
  }
}

void BeamRecorder::write_derived_files() const {
  if (!ranks_.is_first()) {
    return;
  }
  const Stopwatch stopwatch(record_.output_seconds);
  if (description_.writes_gdf) {
    StoredRun(folder_.path()).write_gdf(folder_.gdf_file());
  }
  if (description_.writes_openpmd1) {
    const StoredRun stored(folder_.path());
    StoredRun::write_openpmd1(stored.snapshots(), folder_.snapshot_series_file());
    if (!simulation_.screens.empty()) {
      StoredRun::write_openpmd1(stored.screens(), folder_.screen_series_file());
    }
  }
  if (description_.astra) {
    write_astra_particle_files(folder_, record_.astra_particle_files, *description_.astra);
  }
  if (description_.analysis) {
    for (const std::string& message : write_analysis_files(folder_.path(), *description_.analysis)) {
      tell(options_, ranks_, message);
    }
  }
}

}  // namespace hornbeam
