#pragma once

#include <cstddef>

#include "core/parallel/communicator.hpp"
#include "study/scan_plan.hpp"
#include "study/study.hpp"

namespace hornbeam::study {

struct ScanOutcome {
  std::size_t failed = 0;
  int stop_signal = 0;  ///< that interrupted the scan, if any
};

/// Runs the points that have not finished, and writes scan.csv. It forks, so the process must not have
/// started OpenMP's threads. Each of the ranks runs whole points. Throws InputError before any point runs, or
/// RunError.
ScanOutcome run_scan(const ScanRequest& request, const StudyOptions& options, Communicator& ranks);

}  // namespace hornbeam::study
