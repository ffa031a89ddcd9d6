#include "study/point_runner.hpp"

#include <fmt/format.h>
#include <omp.h>

#include <algorithm>

namespace hornbeam::study {

std::size_t reserve_threads() {
  const auto threads = static_cast<std::size_t>(omp_get_max_threads());
  omp_set_num_threads(1);
  return threads;
}

std::size_t PointRunner::jobs_for(std::size_t count) const {
  const std::size_t most_for_a_rank = (count + ranks_.size() - 1) / ranks_.size();
  return std::max<std::size_t>(1, std::min(options_.jobs > 0 ? options_.jobs : threads_, most_for_a_rank));
}

std::size_t PointRunner::threads_for(std::size_t count) const {
  return std::max<std::size_t>(1, threads_ / jobs_for(count));
}

int PointRunner::run(const std::vector<std::size_t>& points, const std::function<void(std::size_t)>& on_end) {
  std::size_t started = 0;
  for (std::size_t ended = 0; ended < points.size();) {
    start_points(points, started);
    const std::optional<WorkerProcesses::Event> event = workers_.wait();
    if (const int signal = std::ranges::max(ranks_.gather(event ? event->stop_signal : 0)); signal != 0) {
      workers_.end_all();
      return signal;
    }
    const std::string changed_file = ranks_.first_text(event ? record_.changed_file().value_or("") : "");
    if (!changed_file.empty()) {
      workers_.end_all();
      update_table();
      throw RunError(fmt::format(
          "{} changed during the {}\n  Undo the change and give --resume, or start anew with --overwrite.",
          changed_file, study_.noun()));
    }
    if (event) {
      settle_row(event->task, event->fault);
    }
    for (const std::size_t point :
         ranks_.concatenate(event ? std::vector{event->task} : std::vector<std::size_t>())) {
      ++ended;
      if (ranks_.is_first()) {
        on_end(point);
      }
      if (clock_.seconds() > next_table_seconds_) {
        update_table();
      }
    }
  }
  return 0;
}

/// The one place that decides who runs which point: the next point goes to the first worker that is free.
/// The ranks look at their workers in step, and all keep the same list.
void PointRunner::start_points(const std::vector<std::size_t>& points, std::size_t& started) {
  const std::vector<std::size_t> room = ranks_.gather(jobs_for(points.size()) - workers_.running());
  for (std::size_t slot = 0; slot < std::ranges::max(room); ++slot) {
    for (std::size_t rank = 0; rank < room.size() && started < points.size(); ++rank) {
      if (slot < room[rank] && rank == ranks_.rank()) {
        const std::size_t threads = threads_for(points.size());
        workers_.start(points[started], [&] { work_on(points[started], threads); });
      }
      started += slot < room[rank] ? 1 : 0;
    }
  }
}

/// In a worker.
void PointRunner::work_on(std::size_t point, std::size_t threads) {
  omp_set_num_threads(static_cast<int>(threads));
  std::filesystem::remove(folder_.row_file(point));
  std::filesystem::remove_all(folder_.run_folder(point));
  const PointRow row = study_.run_point(point, folder_.run_folder(point), folder_.row_file(point));
  if (!record_.changed_file()) {
    row.save(folder_.row_file(point));
  }
  discard_run(point);
}

void PointRunner::discard_run(std::size_t point) const {
  if (!options_.keeps_runs) {
    std::filesystem::remove_all(folder_.run_folder(point));
  }
}

void PointRunner::settle_row(std::size_t point, const std::string& fault) const {
  PointRow row = folder_.row(point);
  if (!row.is_finished() && !row.has_failed()) {
    row.fail(fault.empty() ? "an input file changed while it ran" : fault);
    row.save(folder_.row_file(point));
    discard_run(point);
  }
}

/// A large table is rewritten seldom enough to take a twentieth of the time.
void PointRunner::update_table() {
  if (!ranks_.is_first()) {
    return;
  }
  const double start = clock_.seconds();
  folder_.write_table();
  next_table_seconds_ = start + 20 * (clock_.seconds() - start);
}

}  // namespace hornbeam::study
