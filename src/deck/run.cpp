#include "hornbeam/deck/run.hpp"

#include <fmt/core.h>
#include <omp.h>

#include "core/wall_clock.hpp"
#include "deck/description.hpp"
#include "deck/run_folder.hpp"
#include "deck/run_record.hpp"
#include "deck/stored_run.hpp"
#include "hornbeam/core/error.hpp"
#include "io/openpmd.hpp"
#include "io/result_tables.hpp"
#include "space_charge/simd_target.hpp"

namespace hornbeam {
namespace {

class ResultWriter final : public Observer {
 public:
  ResultWriter(const RunFolder& folder, const RunOptions& options)
      : folder_(folder),
        options_(options),
        steps_(folder.steps_table(), "time"),
        snapshots_(folder.snapshots_table(), "time"),
        screens_(folder.screens_table(), "position") {}

  void on_step(double time, const Bunch& bunch, double progress) override {
    const WallClock clock;
    const Statistics statistics = compute_statistics(bunch);
    steps_.add_row(time, statistics);
    seconds_ += clock.seconds();
    if (options_.on_progress) {
      options_.on_progress({progress, time, statistics.mean_position.z, statistics.n_alive});
    }
  }

  void on_snapshot(double time, const Bunch& bunch) override {
    last_snapshot_ = store(bunch, folder_.snapshot_file(snapshot_count_++), snapshots_, time);
  }

  void on_screen(const Screen& screen, const Bunch& crossings) override {
    store(crossings, folder_.screen_file(screen.name), screens_, screen.position);
  }

  void commit() {
    steps_.commit();
    snapshots_.commit();
    screens_.commit();
  }

  [[nodiscard]] const Statistics& last_snapshot() const { return last_snapshot_; }
  [[nodiscard]] double seconds() const { return seconds_; }

 private:
  Statistics store(const Bunch& bunch, const std::filesystem::path& file, StatisticsTable& table,
                   double label) {
    const WallClock clock;
    const Statistics statistics = compute_statistics(bunch);
    write_openpmd(file, bunch);
    table.add_row(label, statistics);
    seconds_ += clock.seconds();
    return statistics;
  }

  const RunFolder& folder_;
  const RunOptions& options_;
  StatisticsTable steps_;
  StatisticsTable snapshots_;
  StatisticsTable screens_;
  std::size_t snapshot_count_ = 0;
  Statistics last_snapshot_;
  double seconds_ = 0;
};

RunFolder claim_folder(const std::filesystem::path& deck, const Description& description,
                       const RunOptions& options) {
  RunOutputs outputs{.has_gdf = description.writes_gdf};
  for (const Screen& screen : description.simulation.screens) {
    outputs.screen_names.push_back(screen.name);
  }
  std::filesystem::path folder = options.folder;
  if (folder.empty()) {
    folder = "results" / deck.stem();
    if (!options.overwrite) {
      folder = create_fresh_folder(folder);
    }
  }
  return {folder, outputs, options.overwrite};
}

void tell(const RunOptions& options, const std::string& message) {
  if (options.on_message) {
    options.on_message(message);
  }
}

/// Keeps what a failed run recorded. If even that fails, the first failure is still the one to report.
bool try_to_save(ResultWriter& writer, const RunFolder& folder, const std::string& record) {
  try {
    writer.commit();
    write_text_file(folder.record_file(), record);
    return true;
  } catch (const RunError&) {
    return false;
  }
}

}  // namespace

std::filesystem::path run_deck(const std::filesystem::path& deck, const RunOptions& options) {
  const WallClock clock;
  const Description description = read_description(deck, options.overrides);
  const Simulation& simulation = description.simulation;
  const RunFolder folder = claim_folder(deck, description, options);

  RunRecord record;
  record.threads = omp_get_max_threads();
  record.setup_seconds = clock.seconds();
  write_text_file(folder.record_file(), format_run_record(description, record));
  for (const std::string& notice : description.notices) {
    tell(options, "Notice: " + notice);
  }
  tell(options, fmt::format("Running {}: {} {} macroparticles, {} thread{}, {}", deck.string(),
                            simulation.beam.size(), simulation.beam.species.name, record.threads,
                            record.threads == 1 ? "" : "s", simd_target_name()));

  ResultWriter writer(folder, options);
  try {
    record.tracking = track(simulation, writer);
  } catch (const std::exception& error) {
    record.failure = error.what();
    if (try_to_save(writer, folder, format_run_record(description, record))) {
      tell(options, "Results up to the failure are in " + folder.path().string());
    }
    throw;
  }
  writer.commit();
  const WallClock gdf_clock;
  if (description.writes_gdf) {
    StoredRun(folder.path()).write_gdf(folder.gdf_file());
  }
  record.output_seconds = writer.seconds() + gdf_clock.seconds();
  record.total_seconds = clock.seconds();
  write_text_file(folder.record_file(), format_run_record(description, record));

  for (const std::string& warning : record.tracking->warnings) {
    tell(options, "Warning: " + warning);
  }
  tell(options, format_run_summary(record, writer.last_snapshot()));
  tell(options, "Results are in " + folder.path().string());
  return folder.path();
}

}  // namespace hornbeam
