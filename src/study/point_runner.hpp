#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <vector>

#include "core/parallel/communicator.hpp"
#include "core/wall_clock.hpp"
#include "study/study_folder.hpp"
#include "study/worker_processes.hpp"

namespace hornbeam::study {

/// Returns the number of OpenMP's threads, and leaves one, since they would not survive a fork.
std::size_t reserve_threads();

/// Runs a study's points in worker processes, and keeps its table up to date. While it lives, a signal to
/// stop waits for `run`.
class PointRunner {
 public:
  PointRunner(const Study& study, StudyRecord& record, const StudyFolder& folder, const StudyOptions& options,
              std::size_t threads, Communicator& ranks)
      : study_(study),
        record_(record),
        folder_(folder),
        options_(options),
        threads_(threads),
        ranks_(ranks) {}

  /// How many of that many points run at once on this rank, and how many threads each gets.
  [[nodiscard]] std::size_t jobs_for(std::size_t count) const;
  [[nodiscard]] std::size_t threads_for(std::size_t count) const;

  /// The first rank's `on_end` is given each point once its row is stored. Returns the signal that stopped
  /// the work, or 0. Throws RunError, also if an input file changes.
  int run(const std::vector<std::size_t>& points, const std::function<void(std::size_t)>& on_end);

  void update_table();

 private:
  void start_points(const std::vector<std::size_t>& points, std::size_t& started);
  void work_on(std::size_t point, std::size_t threads);
  void discard_run(std::size_t point) const;
  void settle_row(std::size_t point, const std::string& fault) const;

  const Study& study_;
  StudyRecord& record_;
  const StudyFolder& folder_;
  const StudyOptions& options_;
  std::size_t threads_;
  Communicator& ranks_;
  WorkerProcesses workers_;
  WallClock clock_;
  double next_table_seconds_ = 0;
};

}  // namespace hornbeam::study
