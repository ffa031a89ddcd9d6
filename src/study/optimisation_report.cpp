#include "study/optimisation_report.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>

namespace hornbeam::study {
namespace {

std::string shell_word(const std::string& word) {
  const auto is_plain = [](unsigned char c) {
    return std::isalnum(c) != 0 || std::string_view("_.=+-/").find(static_cast<char>(c)) != std::string::npos;
  };
  std::string quoted = "'";
  for (const char c : word) {
    quoted += c == '\'' ? "'\\''" : std::string(1, c);
  }
  return std::ranges::all_of(word, is_plain) ? word : quoted + "'";
}

std::string describe_knobs(const OptimisationPoints& points, std::size_t point, std::size_t width) {
  constexpr double nearness = 1e-3;  // of the range
  std::string text;
  for (std::size_t i = 0; const Knob& knob : points.knobs().all) {
    const double value = points.settings(point)[i++];
    const double place = knob.coordinate(value);
    text += fmt::format("  {:{}}  {:>12}   {} to {}{}\n", knob.key, width, knob.format(value),
                        knob.format(knob.lower), knob.format(knob.upper),
                        place < nearness       ? "   ON THE LOWER BOUND"
                        : place > 1 - nearness ? "   ON THE UPPER BOUND"
                                               : "");
  }
  return text;
}

}  // namespace

std::string describe_search(const OptimisationPoints& points) {
  std::vector<std::string> keys;
  std::vector<std::string> columns;
  std::ranges::transform(points.knobs().all, std::back_inserter(keys), &Knob::key);
  for (const Goal& goal : points.goals().all()) {
    if (!goal.is_implied) {
      columns.push_back(goal.column.name());
    }
  }
  return fmt::format("Optimising {}\n[point] {} -> {}", points.deck().string(), fmt::join(keys, ", "),
                     fmt::join(columns, ", "));
}

std::string describe_point(const OptimisationPoints& points, std::size_t point, const PointRow& row) {
  std::vector<std::string> settings;
  std::ranges::transform(points.knobs().all, points.settings(point), std::back_inserter(settings),
                         &Knob::format);
  std::vector<std::string> values;
  for (const Goal& goal : points.goals().all()) {
    const std::optional<double> found = goal.column.value(row);
    if (!goal.is_implied) {
      values.push_back(found ? goal.column.format(*found) : "undefined");
    } else if (found && !goal.miss(*found).is_met) {
      values.push_back(fmt::format("but {} is {}", goal.column.name(), goal.column.format(*found)));
    }
  }
  return fmt::format("[{}] {} -> {}", point, fmt::join(settings, ", "),
                     row.is_finished() ? fmt::format("{}", fmt::join(values, ", "))
                                       : fmt::format("failed: {}", row.cell("message")));
}

std::string describe_best(const OptimisationPoints& points, std::size_t point, const PointRow& row) {
  std::size_t width = 0;
  for (const Knob& knob : points.knobs().all) {
    width = std::max(width, knob.key.size());
  }
  for (const Goal& goal : points.goals().all()) {
    width = std::max(width, goal.column.name().size());
  }
  std::string text = describe_knobs(points, point, width) + "\n";
  std::set<std::string> remarks;
  std::size_t missed = 0;
  bool has_conditions = false;
  for (const Goal& goal : points.goals().all()) {
    const double found = *goal.column.value(row);
    const bool is_missed = !goal.is_objective() && !goal.miss(found).is_met;
    missed += is_missed ? 1 : 0;
    has_conditions = has_conditions || (!goal.is_objective() && !goal.is_implied);
    if (!goal.is_implied || found < 1) {
      text += fmt::format("  {:{}}  {:>12}   {}{}\n", goal.column.name(), width, goal.column.format(found),
                          goal.wish(), is_missed ? "   NOT MET" : "");
    }
    const GoalColumn transmission = goal.column.transmission();
    if (const double share = transmission.value(row).value_or(1); share < 1) {
      remarks.insert(fmt::format("Warning: part of the beam is missing: {} is {}.\n", transmission.name(),
                                 transmission.format(share)));
    }
    if (goal.kind == Goal::Kind::minimum && found < 0) {
      remarks.insert(fmt::format(
          "Warning: {} has a sign, and was made as negative as possible. For zero, give --target {}\n",
          goal.column.name(), shell_word(goal.column.name() + "=0")));
    }
    if (goal.is_implied && is_missed) {
      remarks.insert(fmt::format("To allow a larger loss, give a limit of your own: --constraint {}\n",
                                 shell_word(transmission.name() + ">50%")));
    }
  }
  text += '\n';
  if (missed > 0) {
    text += fmt::format(
        "NOT MET: no run met all targets and constraints. This one is the nearest, and misses {}.\n", missed);
  } else if (has_conditions) {
    text += "All targets and constraints are met.\n";
  }
  text += fmt::format("{}", fmt::join(remarks.rbegin(), remarks.rend(), ""));
  return row.cell("message").empty() ? text
                                     : fmt::format("{}This run warned: {}\n", text, row.cell("message"));
}

std::string set_options(const OptimisationPoints& points, std::size_t point) {
  std::vector<std::string> options;
  for (std::size_t i = 0; const Knob& knob : points.knobs().all) {
    options.push_back("--set " + shell_word(knob.word(points.settings(point)[i++])));
  }
  return fmt::format("{}", fmt::join(options, " "));
}

}  // namespace hornbeam::study
