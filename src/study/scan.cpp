#include "study/scan.hpp"

#include <fmt/format.h>

#include "study/point_runner.hpp"
#include "study/scan_point.hpp"

namespace hornbeam::study {
namespace {

StudyRecord record_scan(const ScanPlan& plan, const Study& study, const Description& description) {
  std::vector<std::string> texts;
  for (const ScanAxis& axis : plan.axes()) {
    for (const AxisValue& value : axis.values) {
      texts.push_back(value.number ? "" : value.text);
    }
  }
  const ScanRequest& request = plan.request();
  return {study,
          {{"set", request.overrides},
           {"vary", request.varied},
           {"error", request.errors},
           {"samples", {std::to_string(request.samples)}},
           {"seed", {std::to_string(request.seed)}}},
          description,
          texts};
}

ScanOutcome run_unfinished(const Study& scan, const StudyFolder& folder, PointRunner& runner,
                           const StudyOptions& options, Communicator& ranks) {
  std::vector<std::size_t> points;
  for (std::size_t point = 0; point < scan.size() && ranks.is_first(); ++point) {
    if (!folder.row(point).is_finished()) {
      points.push_back(point);
    }
  }
  points = ranks.concatenate(points);
  std::size_t finished = scan.size() - points.size();
  const std::size_t threads = runner.threads_for(points.size());
  options.on_message(fmt::format(
      "Scanning {}: {} point{}{}, {} at a time with {} thread{} each", scan.deck().string(), scan.size(),
      scan.size() == 1 ? "" : "s", finished > 0 ? fmt::format(", of which {} are done", finished) : "",
      ranks.sum(runner.jobs_for(points.size())), threads, threads == 1 ? "" : "s"));
  runner.update_table();
  ScanOutcome outcome;
  outcome.stop_signal = runner.run(points, [&](std::size_t point) {
    const PointRow row = folder.row(point);
    ++(row.is_finished() ? finished : outcome.failed);
    options.on_message(fmt::format("[{}/{}] point {} {}{}{}", finished + outcome.failed, scan.size(), point,
                                   row.cell("status"), row.cell("message").empty() ? "" : ": ",
                                   row.cell("message")));
  });
  runner.update_table();
  const std::size_t left = scan.size() - finished - outcome.failed;
  options.on_message(fmt::format(
      "{} finished, {} failed{}\nResults are in {}", finished, outcome.failed,
      left > 0 ? fmt::format(", {} left; to go on, add --resume -o {}", left, folder.path().string()) : "",
      folder.table_file().string()));
  return outcome;
}

}  // namespace

ScanOutcome run_scan(const ScanRequest& request, const StudyOptions& options, Communicator& ranks) {
  const std::size_t threads = reserve_threads();
  const ScanPlan plan(request);
  const ScanPoints scan(plan);
  std::vector<std::string> notices = plan.notices();
  std::optional<StudyRecord> record;
  plan.read_any_point([&](std::size_t point) {
    PointRow row = scan.pending_row(point);
    const Description description = read_description(request.deck, scan.overrides(point, row), single_rank());
    notices.insert(notices.end(), description.notices.begin(), description.notices.end());
    record = record_scan(plan, scan, description);
  });

  const std::filesystem::path path =
      ranks.first_text(ranks.is_first() ? StudyFolder::choose(scan, options).string() : "");
  const StudyFolder folder =
      ranks.is_first() ? StudyFolder(path, scan, *record, options.earlier) : StudyFolder(path, scan);
  for (const std::string& notice : notices) {
    options.on_message("Notice: " + notice);
  }
  PointRunner runner(scan, *record, folder, options, threads, ranks);
  return run_unfinished(scan, folder, runner, options, ranks);
}

}  // namespace hornbeam::study
