#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <vector>

#include "study/goals.hpp"
#include "study/study.hpp"

namespace hornbeam::study {

struct OptimisationRequest {
  std::filesystem::path deck;
  std::vector<std::string> overrides;  ///< KEY=VALUE
  std::vector<std::string> varied;     ///< KEY=FROM:TO
  GoalRequest goals;
  std::size_t most_runs = 0;  ///< 0 for a number that suits the keys
};

struct OptimisationOutcome {
  bool is_met = false;  ///< whether the best point meets all targets and constraints
  int stop_signal = 0;  ///< that interrupted the search, if any
  std::string summary;  ///< for people
};

/// Searches, and writes optimise.csv, best.csv and best.yaml. It forks, so the process must not have started
/// OpenMP's threads. Throws InputError before any point runs, or RunError, also if no run is of use.
OptimisationOutcome run_optimisation(const OptimisationRequest& request, const StudyOptions& options);

}  // namespace hornbeam::study
