#pragma once

#include <cstddef>
#include <filesystem>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace hornbeam {

struct RunProgress {
  double fraction = 0;  ///< an estimate of the share of the work done, from 0 to 1
  double time = 0;      ///< s
  double mean_z = 0;    ///< m
  std::size_t n_alive = 0;
};

struct RunOptions {
  std::vector<std::string> overrides;  ///< KEY=VALUE, as for --set
  /// If empty: results/NAME for the deck NAME.yaml, or the first of results/NAME-2, -3, ... that is free.
  std::filesystem::path folder;
  bool overwrite = false;  ///< whether an earlier run's files in the folder may be removed
  /// Called after every step. An exception from it ends the run, and leaves a checkpoint.
  std::function<void(const RunProgress&)> on_progress;
  /// Is given text for the user: notices, warnings and the closing summary.
  std::function<void(std::string_view)> on_message;
  /// Whether to go on from the folder's checkpoint. Without one the run starts from the beginning, and a
  /// finished run is left as it is. An empty `folder` then means the last of results/NAME, -2, -3, ... that
  /// exists.
  bool resume = false;
  double checkpoint_interval = 300;  ///< s of wall-clock time; 0 for every step, infinity for never
};

/// Runs a deck on OpenMP's threads, and returns the folder that holds the results. Throws InputError before
/// anything is written, or RunError, after which the folder holds what was recorded until then.
std::filesystem::path run_deck(const std::filesystem::path& deck, const RunOptions& options = {});

}  // namespace hornbeam
