#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "run/run_folder.hpp"
#include "tracking/state.hpp"

// The file from which a run goes on; docs/running.md gives its layout.
namespace hornbeam {

/// What a checkpoint holds besides the tracker's state.
struct RunSoFar {
  std::string inputs;  ///< see format_run_inputs
  std::string version;
  std::string simd_target;
  std::vector<std::string> notices;  ///< from earlier resumptions
  std::string steps_table;           ///< the text of stats.csv
  std::string line_table;
  std::string snapshots_table;
  std::array<std::string, 3> emit_tables;  ///< the text of Xemit, Yemit and Zemit
  std::size_t snapshot_count = 0;
  double setup_seconds = 0;  ///< wall-clock time
  double output_seconds = 0;
  double total_seconds = 0;
  std::vector<RunSoFar> companions{};  ///< only their tables and their count of snapshots
};

struct Checkpoint {
  RunSoFar run;
  TrackingState state;
};

/// The folder's checkpoint becomes its previous one, and at every moment one of them is whole. The first rank
/// writes it, with its own `run`. Throws RunError.
void save_checkpoint(const RunLayout& folder, const RunSoFar& run, const TrackingState& state,
                     Communicator& ranks);

/// The newest one that is intact, or nothing if the folder has none at all. A damaged one that is passed over
/// is removed, with a notice. Throws InputError if all are damaged, or are not of `inputs`, which describe
/// `simulation`, or if a snapshot that the run had written is gone.
std::optional<Checkpoint> load_checkpoint(const RunLayout& folder, const std::string& inputs,
                                          const Simulation& simulation);

}  // namespace hornbeam
