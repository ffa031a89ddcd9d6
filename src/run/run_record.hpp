#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "deck/description.hpp"
#include "run/run_folder.hpp"
#include "tracking/state.hpp"

namespace hornbeam {

/// What is known about a run besides its particles.
struct RunRecord {
  std::string inputs;                       ///< see format_run_inputs
  std::vector<std::string> notices;         ///< besides the deck's
  std::optional<TrackingSummary> tracking;  ///< set once the run has finished
  std::optional<std::string> failure;
  /// For each snapshot, once the run has made its last; see astra_particle_file_names.
  std::vector<std::string> astra_particle_files;
  bool is_interrupted = false;
  int threads = 1;                      ///< on the first rank
  std::size_t most_bytes_received = 0;  ///< by one rank, from the others
  double setup_seconds = 0;             ///< wall-clock time
  double output_seconds = 0;
  double total_seconds = 0;
};

RunOutputs outputs_of(const Description& description);

/// The text of run.yaml, in the folder of one of the beams.
std::string format_run_record(const Description& description, const RunRecord& record, std::size_t beam);

/// What a run's GDF result needs besides its particles.
struct GdfExtras {
  bool has_fields = false;  ///< in the snapshots
  std::vector<std::pair<std::string, double>> values;
  std::vector<Frame> screen_frames;  ///< for each screen, in the coordinates of its file
};

struct RecordedRun {
  RunOutputs outputs;
  bool is_finished = false;
  GdfExtras gdf;
  std::string simd_target;
  std::string text;
};

/// Nothing if the file is absent or is not a run's record.
std::optional<RecordedRun> read_run_record(const std::filesystem::path& record_file);

/// Whether `folder` holds a run that has written `file`, which is one of its RunOutputs::further_files.
bool has_further_file(const std::filesystem::path& folder, const std::filesystem::path& file);

/// Rewrites a finished run's record to say that it is running, if the file can be written.
void mark_as_unfinished(const std::filesystem::path& record_file, const RecordedRun& run);

/// A few lines for the user about a run that has finished, with the `ends` of its beams' lines.
std::string format_run_summary(const Simulation& simulation, const RunRecord& record,
                               const std::vector<LineEnd>& ends);

}  // namespace hornbeam
