#include "study/scan.hpp"

#include <fmt/format.h>
#include <omp.h>

#include <algorithm>

#include "core/wall_clock.hpp"
#include "run/run_folder.hpp"
#include "study/worker_processes.hpp"

namespace hornbeam::study {
namespace {

class ScanRunner {
 public:
  ScanRunner(const ScanPlan& plan, ScanRecord& record, const ScanFolder& folder, const ScanOptions& options,
             Communicator& ranks)
      : plan_(plan), record_(record), folder_(folder), options_(options), ranks_(ranks) {}

  ScanOutcome run(std::size_t threads) {
    std::vector<std::size_t> points;
    for (std::size_t point = 0; point < plan_.size() && ranks_.is_first(); ++point) {
      if (!folder_.row(point).is_finished()) {
        points.push_back(point);
      }
    }
    points = ranks_.concatenate(points);
    const std::size_t most_for_a_rank = (points.size() + ranks_.size() - 1) / ranks_.size();
    finished_ = plan_.size() - points.size();
    const std::size_t jobs =
        std::max<std::size_t>(1, std::min(options_.jobs > 0 ? options_.jobs : threads, most_for_a_rank));
    threads_per_point_ = static_cast<int>(std::max<std::size_t>(1, threads / jobs));
    const std::size_t all_jobs = ranks_.sum(jobs);
    options_.on_message(fmt::format("Scanning {}: {} point{}{}, {} at a time with {} thread{} each",
                                    plan_.request().deck.string(), plan_.size(), plan_.size() == 1 ? "" : "s",
                                    finished_ > 0 ? fmt::format(", of which {} are done", finished_) : "",
                                    all_jobs, threads_per_point_, threads_per_point_ == 1 ? "" : "s"));
    update_table();
    share_out(points, jobs);
    update_table();
    if (!changed_file_.empty()) {
      throw RunError(
          fmt::format("{} changed during the scan\n  Undo the change and give --resume, or start "
                      "anew with --overwrite.",
                      changed_file_));
    }
    const std::size_t left = plan_.size() - finished_ - outcome_.failed;
    options_.on_message(fmt::format(
        "{} finished, {} failed{}\nResults are in {}", finished_, outcome_.failed,
        left > 0 ? fmt::format(", {} left; to go on, add --resume -o {}", left, folder_.path().string()) : "",
        folder_.table_file().string()));
    return outcome_;
  }

 private:
  /// The one place that decides who runs which point: the next point goes to the first worker that is free.
  /// The ranks look at their workers in step, and all keep the same list.
  void share_out(const std::vector<std::size_t>& points, std::size_t jobs) {
    WorkerProcesses workers;
    std::size_t started = 0;
    for (std::size_t ended = 0; ended < points.size();) {
      const std::vector<std::size_t> room = ranks_.gather(jobs - workers.running());
      for (std::size_t slot = 0; slot < std::ranges::max(room); ++slot) {
        for (std::size_t rank = 0; rank < room.size() && started < points.size(); ++rank) {
          if (slot < room[rank] && rank == ranks_.rank()) {
            workers.start(points[started], [&] { work_on(points[started]); });
          }
          started += slot < room[rank] ? 1 : 0;
        }
      }
      const std::optional<WorkerProcesses::Event> event = workers.wait();
      outcome_.stop_signal = std::ranges::max(ranks_.gather(event ? event->stop_signal : 0));
      if (outcome_.stop_signal != 0) {
        return;
      }
      changed_file_ = ranks_.first_text(event ? record_.changed_file().value_or("") : "");
      if (!changed_file_.empty()) {
        return;
      }
      if (event) {
        settle_row(event->task, event->fault);
      }
      for (const std::size_t point :
           ranks_.concatenate(event ? std::vector{event->task} : std::vector<std::size_t>())) {
        report(point);
        ++ended;
      }
    }
  }

  /// In a worker.
  void work_on(std::size_t point) {
    omp_set_num_threads(threads_per_point_);
    std::filesystem::remove(folder_.row_file(point));
    std::filesystem::remove_all(folder_.run_folder(point));
    const PointRow row = run_point(plan_, point, folder_.run_folder(point), folder_.row_file(point));
    if (!record_.changed_file()) {
      row.save(folder_.row_file(point));
    }
    discard_run(point);
  }

  void discard_run(std::size_t point) const {
    if (!options_.keeps_runs) {
      std::filesystem::remove_all(folder_.run_folder(point));
    }
  }

  void settle_row(std::size_t point, const std::string& fault) const {
    PointRow row = folder_.row(point);
    if (!row.is_finished() && !row.has_failed()) {
      row.fail(fault.empty() ? "an input file changed while it ran" : fault);
      row.save(folder_.row_file(point));
      discard_run(point);
    }
  }

  void report(std::size_t point) {
    if (!ranks_.is_first()) {
      return;
    }
    const PointRow row = folder_.row(point);
    ++(row.is_finished() ? finished_ : outcome_.failed);
    options_.on_message(fmt::format("[{}/{}] point {} {}{}{}", finished_ + outcome_.failed, plan_.size(),
                                    point, row.cell("status"), row.cell("message").empty() ? "" : ": ",
                                    row.cell("message")));
    if (clock_.seconds() > next_table_seconds_) {
      update_table();
    }
  }

  /// A large table is rewritten seldom enough to take a twentieth of the time.
  void update_table() {
    if (!ranks_.is_first()) {
      return;
    }
    const double start = clock_.seconds();
    folder_.write_table();
    next_table_seconds_ = start + 20 * (clock_.seconds() - start);
  }

  const ScanPlan& plan_;
  ScanRecord& record_;
  const ScanFolder& folder_;
  const ScanOptions& options_;
  Communicator& ranks_;
  int threads_per_point_ = 1;
  std::size_t finished_ = 0;
  ScanOutcome outcome_;
  std::string changed_file_;
  WallClock clock_;
  double next_table_seconds_ = 0;
};

}  // namespace

ScanOutcome run_scan(const ScanRequest& request, const ScanOptions& options, Communicator& ranks) {
  const auto threads = static_cast<std::size_t>(omp_get_max_threads());
  omp_set_num_threads(1);  // OpenMP's threads would not survive a fork
  const ScanPlan plan(request);
  std::vector<std::string> notices = plan.notices();
  std::optional<ScanRecord> record;
  plan.read_any_point([&](std::size_t point) {
    PointRow row(plan, point);
    const Description description =
        read_description(request.deck, point_overrides(plan, point, row), single_rank());
    notices.insert(notices.end(), description.notices.begin(), description.notices.end());
    record.emplace(plan, description);
  });

  std::filesystem::path path = options.folder;
  if (path.empty() && ranks.is_first()) {
    path = ("results" / request.deck.stem()).concat("-scan");
    path = options.earlier == EarlierScan::overwrite ? path : create_fresh_folder(path);
  }
  path = ranks.first_text(path.string());
  const ScanFolder folder =
      ranks.is_first() ? ScanFolder(path, plan, *record, options.earlier) : ScanFolder(path, plan);
  for (const std::string& notice : notices) {
    options.on_message("Notice: " + notice);
  }
  return ScanRunner(plan, *record, folder, options, ranks).run(threads);
}

}  // namespace hornbeam::study
