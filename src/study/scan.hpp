#pragma once

#include <cstddef>
#include <filesystem>
#include <functional>
#include <string_view>

#include "core/parallel/communicator.hpp"
#include "study/scan_folder.hpp"
#include "study/scan_plan.hpp"

namespace hornbeam::study {

struct ScanOptions {
  std::filesystem::path folder;  ///< if empty, a new one in results/
  EarlierScan earlier = EarlierScan::refuse;
  bool keeps_runs = false;
  std::size_t jobs =
      0;  ///< points that run at once on a rank and share OpenMP's threads; 0 for one on each thread
  std::function<void(std::string_view)> on_message;
};

struct ScanOutcome {
  std::size_t failed = 0;
  int stop_signal = 0;  ///< that interrupted the scan, if any
};

/// Runs the points that have not finished, and writes scan.csv. It forks, so the process must not have
/// started OpenMP's threads. Each of the ranks runs whole points. Throws InputError before any point runs, or
/// RunError.
ScanOutcome run_scan(const ScanRequest& request, const ScanOptions& options, Communicator& ranks);

}  // namespace hornbeam::study
