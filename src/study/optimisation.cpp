#include "study/optimisation.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <map>
#include <numbers>

#include "io/output_file.hpp"
#include "io/results/csv.hpp"
#include "study/optimisation_report.hpp"
#include "study/option_words.hpp"
#include "study/point_runner.hpp"
#include "study/search.hpp"

namespace hornbeam::study {
namespace {

/// Ends a search from within.
struct SearchCutShort {};

/// A bad value spoils some points, but a misspelt key all, and the first fault is then thrown. None of these
/// points is round, so that a key which takes only whole numbers is refused too.
Description read_near_start(const OptimisationPoints& points) {
  constexpr std::size_t most_tries = 32;
  constexpr double nudge = 1e-3 / std::numbers::pi;
  const Coordinates& start = points.knobs().start;
  std::vector<Coordinates> places = spread_points(start.size(), most_tries);
  places.insert(places.begin(), start);
  std::string first_fault;
  for (Coordinates& place : places) {
    std::ranges::transform(place, place.begin(), [](double x) { return x < 0.5 ? x + nudge : x - nudge; });
    try {
      return read_description(points.deck(), points.words(points.settings_at(place)), single_rank());
    } catch (const InputError& error) {
      first_fault = first_fault.empty() ? without_option(error.what()) : first_fault;
    }
  }
  throw InputError({}, first_fault, "");
}

/// Gives a search its trials. Those that the folder holds are not run again, and so a resumed search retraces
/// its path and goes on.
class Trials {
 public:
  Trials(OptimisationPoints& points, const StudyFolder& folder, const StudyOptions& options,
         std::size_t most_runs)
      : points_(points), folder_(folder), options_(options), most_runs_(most_runs) {}

  /// Returns whether the search came to its own end.
  bool search(PointRunner& runner) {
    try {
      search_cube([&](const std::vector<Coordinates>& places) { return try_points(places, runner); },
                  points_.knobs().start, points_.goals().has_objective());
      return true;
    } catch (const SearchCutShort&) {
      return false;
    }
  }

  [[nodiscard]] int stop_signal() const { return stop_signal_; }
  [[nodiscard]] std::optional<std::size_t> best() const { return best_; }
  [[nodiscard]] bool is_met() const { return best_ && trials_.at(*best_).is_feasible(); }
  [[nodiscard]] std::string describe_count() const {
    return fmt::format("{} run{}{}", trials_.size(), trials_.size() == 1 ? "" : "s",
                       failed_ > 0 ? fmt::format(", of which {} failed", failed_) : "");
  }

  /// Such as a variable that the deck does not use.
  [[nodiscard]] std::string describe_idle_keys() const {
    std::vector<Trial> trials;
    std::ranges::transform(trials_, std::back_inserter(trials),
                           [](const auto& entry) { return entry.second; });
    std::string text;
    for (std::size_t axis = 0; const Knob& knob : points_.knobs().all) {
      if (is_idle_axis(trials, axis++)) {
        text += fmt::format(
            "Warning: {} changed no goal when it alone was varied, so its value may be arbitrary.\n",
            knob.key);
      }
    }
    return text;
  }

 private:
  std::vector<Trial> try_points(const std::vector<Coordinates>& places, PointRunner& runner) {
    std::vector<std::size_t> asked;
    std::vector<std::size_t> unknown;
    for (const Coordinates& place : places) {
      OptimisationPoints::Settings settings = points_.settings_at(place);
      const std::size_t next = points_.size();
      if (!numbers_.contains(settings)) {
        if (next >= most_runs_ && !std::filesystem::exists(folder_.row_file(next))) {
          break;
        }
        numbers_[settings] = next;
        points_.add(settings);
        if (!recall(next)) {
          unknown.push_back(next);
        }
      }
      asked.push_back(numbers_.at(settings));
    }
    if (!unknown.empty() && recalled_ > 0) {
      options_.on_message(
          fmt::format("Resuming with the {} runs that are done", std::exchange(recalled_, 0)));
    }
    stop_signal_ = runner.run(unknown, [&](std::size_t point) {
      const PointRow row = folder_.row(point);
      enter(point, row);
      options_.on_message(describe_point(points_, point, row) + (best_ == point ? "  (best)" : ""));
    });
    if (stop_signal_ != 0 || asked.size() < places.size()) {
      throw SearchCutShort();
    }
    std::vector<Trial> trials(asked.size());
    std::ranges::transform(asked, trials.begin(), [&](std::size_t point) { return trials_.at(point); });
    return trials;
  }

  bool recall(std::size_t point) {
    const PointRow row = folder_.row(point);
    if (!row.is_finished() && !row.has_failed()) {
      return false;
    }
    const PointRow expected = points_.pending_row(point);
    for (const Knob& knob : points_.knobs().all) {
      if (row.cell(key_column(knob.key)) != expected.cell(key_column(knob.key))) {
        throw RunError(fmt::format(
            "{} is not the point that the search asks for\n  The files of the earlier points, or NLopt, have "
            "changed. Start from its best deck in another folder, or anew with --overwrite.",
            folder_.row_file(point).string()));
      }
    }
    enter(point, row);
    ++recalled_;
    return true;
  }

  /// Of equals the first is the best, in whatever order they end.
  void enter(std::size_t point, const PointRow& row) {
    Trial& trial = trials_[point] = points_.goals().judge(row);
    trial.point = points_.coordinates(point);
    failed_ += row.has_failed() ? 1 : 0;
    if (trial.is_usable && (!best_ || trial.is_better_than(trials_.at(*best_)) ||
                            (point < *best_ && !trials_.at(*best_).is_better_than(trial)))) {
      best_ = point;
    }
  }

  OptimisationPoints& points_;
  const StudyFolder& folder_;
  const StudyOptions& options_;
  std::size_t most_runs_;
  std::map<OptimisationPoints::Settings, std::size_t> numbers_;
  std::map<std::size_t, Trial> trials_;
  std::optional<std::size_t> best_;
  std::size_t failed_ = 0;
  std::size_t recalled_ = 0;
  int stop_signal_ = 0;
};

void write_best(const OptimisationPoints& points, std::size_t point, const StudyFolder& folder) {
  const PointRow row = folder.row(point);
  std::vector<std::string> header;
  std::vector<std::string> cells;
  for (const auto& [column, cell] : row.cells()) {
    header.push_back(text_cell(column));
    cells.push_back(cell);
  }
  write_text_file(folder.path() / OptimisationPoints::best_row_name,
                  fmt::format("{}\n{}\n", fmt::join(header, ","), fmt::join(cells, ",")));
  const Description best =
      read_description(points.deck(), points.words(points.settings(point)), single_rank());
  write_text_file(
      folder.path() / OptimisationPoints::best_deck_name,
      fmt::format("# Point {} of an optimisation{}: {}\n{}\n", point,
                  points.goals().judge(row).is_feasible() ? "" : ", which does NOT meet its goals",
                  set_options(points, point), to_yaml(best.resolved)));
}

[[noreturn]] void fail_without_trial(const OptimisationPoints& points, const StudyFolder& folder,
                                     const std::string& count) {
  const PointRow first = folder.row(0);
  throw RunError(fmt::format(
      "no run gave a value for every goal, in {}. The first was\n  {}\n  {} See {}.", count,
      describe_point(points, 0, first),
      first.has_failed() ? "Correct the deck, or change the bounds."
                         : "A statistic needs particles, a Twiss parameter an emittance, and a dispersion an "
                           "energy spread. A snapshot must come before the stop.",
      folder.table_file().string()));
}

}  // namespace

OptimisationOutcome run_optimisation(const OptimisationRequest& request, const StudyOptions& options) {
  constexpr std::size_t runs_per_key = 500;
  const std::size_t threads = reserve_threads();
  OptimisationPoints points(request);
  std::vector<std::string> notices = points.knobs().notices;
  StudyRecord record = [&] {
    const Description description = read_near_start(points);
    for (const Goal& goal : points.goals().all()) {
      goal.column.check_place(description.simulation);
    }
    // How the cavities are phased differs from point to point.
    std::ranges::copy_if(description.notices, std::back_inserter(notices), [&](const std::string& notice) {
      return std::ranges::count(description.phasing, notice) == 0;
    });
    return StudyRecord(points,
                       {{"set", request.overrides},
                        {"vary", request.varied},
                        {"target", request.goals.targets},
                        {"constraint", request.goals.constraints},
                        {"minimise", {request.goals.minimised}},
                        {"maximise", {request.goals.maximised}}},
                       description);
  }();
  const StudyFolder folder(StudyFolder::choose(points, options), points, record, options.earlier);
  for (const std::string& notice : notices) {
    options.on_message("Notice: " + notice);
  }
  options.on_message(describe_search(points));

  Trials trials(points, folder, options,
                request.most_runs > 0 ? request.most_runs : runs_per_key * request.varied.size());
  PointRunner runner(points, record, folder, options, threads, single_rank());
  const bool has_ended = trials.search(runner);
  runner.update_table();

  OptimisationOutcome outcome{.is_met = trials.is_met(), .stop_signal = trials.stop_signal(), .summary = ""};
  if (const auto best = trials.best()) {
    write_best(points, *best, folder);
    outcome.summary = fmt::format(
        "The best is point {}, after {}:\n\n{}{}Its settings: {}\nIts deck: {}\n", *best,
        trials.describe_count(), describe_best(points, *best, folder.row(*best)), trials.describe_idle_keys(),
        set_options(points, *best), (folder.path() / OptimisationPoints::best_deck_name).string());
  } else if (outcome.stop_signal == 0) {
    fail_without_trial(points, folder, trials.describe_count());
  }
  outcome.summary += fmt::format("All runs: {}\n", folder.table_file().string());
  if (!has_ended) {
    outcome.summary +=
        fmt::format("The search is unfinished. To go on, {}add --resume -o {}\n",
                    outcome.stop_signal == 0 ? "raise --max-runs and " : "", folder.path().string());
  }
  return outcome;
}

}  // namespace hornbeam::study
