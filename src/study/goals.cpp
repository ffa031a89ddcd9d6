#include "study/goals.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "core/units.hpp"
#include "io/results/csv.hpp"
#include "io/text/text_file.hpp"
#include "study/option_words.hpp"

namespace hornbeam::study {
namespace {

constexpr const char* target_forms =
    "Write COLUMN=VALUE or COLUMN=VALUE:TOLERANCE, as in final.sigma_x=1mm:2%.";
constexpr const char* constraint_forms =
    "Write 'COLUMN<VALUE' or 'COLUMN>VALUE', with the quotes, as in 'final.sigma_x<2mm'.";

bool is_never_negative(const Measure& measure) {
  return measure.kind == MeasureKind::width || measure.kind == MeasureKind::beta ||
         measure.kind == MeasureKind::total;
}

double goal_value(const std::string& text, const GoalColumn& column, const std::string& option) {
  const ValueOrigin origin{{option}, column.name()};
  const Dimension& wanted = column.measure().dimension;
  const Quantity quantity = evaluate(text, Scope(), origin);
  const bool is_share = column.name() == column.transmission().name();
  if (!fits(quantity, wanted) || (text.ends_with('%') && !is_share)) {
    origin.fail(fmt::format("'{:.80}' is not {}", text, describe_dimension(wanted)), "Correct the unit.");
  }
  if (quantity.value < 0 && is_never_negative(column.measure())) {
    origin.fail("this is never negative", "Give a positive value.");
  }
  if (is_share && quantity.value > 1) {
    origin.fail(fmt::format("'{:.80}' is more than the whole beam", text), "Write a share as 95% or 0.95.");
  }
  return without_rounding_noise(quantity.value);
}

/// A hundredth of the value, but no less than what counts as zero for a quantity that has a sign.
double usual_tolerance(const Measure& measure, double value) {
  constexpr double share = 0.01;
  constexpr double least_alpha = 0.01;
  constexpr double least_dispersion = 1e-3;  // m, or its slope
  const bool is_dispersion = measure.kind == MeasureKind::eta || measure.kind == MeasureKind::etap;
  const double least = measure.kind == MeasureKind::alpha  ? least_alpha
                       : is_dispersion                     ? least_dispersion
                       : measure.kind == MeasureKind::mean ? measure.default_tolerance.absolute
                                                           : 0;
  return std::max(share * std::abs(value), least);
}

}  // namespace

Miss Goal::miss(double found) const {
  // Sizes and alphas span decades in a mismatched line, and are more nearly linear in their logarithms.
  const MeasureKind measure = column.measure().kind;
  const auto straightened = [&](double x) {
    return measure == MeasureKind::alpha                                   ? std::asinh(x)
           : measure == MeasureKind::beta || measure == MeasureKind::width ? std::asinh(x / tolerance)
                                                                           : x;
  };
  const double unit = straightened(std::abs(value) + tolerance) - straightened(std::abs(value));
  const double size = (straightened(found) - straightened(value)) / unit;
  if (kind == Kind::target) {
    return {size, false, std::abs(found - value) <= tolerance};
  }
  return kind == Kind::at_most ? Miss{size, true, found <= value} : Miss{-size, true, found >= value};
}

std::string Goal::wish() const {
  if (is_objective()) {
    return kind == Kind::minimum ? "minimised" : "maximised";
  }
  if (kind == Kind::target) {
    return fmt::format("{} within {}", column.format(value), column.format(tolerance));
  }
  return fmt::format("at {} {}", kind == Kind::at_most ? "most" : "least", column.format(value));
}

Goals::Goals(const GoalRequest& request) {
  if (!request.minimised.empty()) {
    goals_.push_back({GoalColumn(request.minimised, "--minimise"), Goal::Kind::minimum});
  } else if (!request.maximised.empty()) {
    goals_.push_back({GoalColumn(request.maximised, "--maximise"), Goal::Kind::maximum});
  }
  for (const std::string& word : request.targets) {
    add_target(word);
  }
  for (const std::string& word : request.constraints) {
    add_constraint(word);
  }
  if (goals_.empty()) {
    throw InputError({}, "there is nothing to aim at",
                     "Give --target, as in final.twiss_beta_x=2m, or --minimise, as in final.norm_emit_x.");
  }
  keep_the_beam();
}

void Goals::add_target(const std::string& word) {
  const auto [origin, text] = split_word(word, "--target", target_forms);
  const std::vector<std::string> parts = split_values(text, ':');
  if (parts.size() > 2) {
    origin.fail(fmt::format("'{:.80}' has too many parts", text), target_forms);
  }
  Goal goal{GoalColumn(origin.key, "--target"), Goal::Kind::target};
  for (const Goal& other : goals_) {
    if (other.column.name() == origin.key) {
      origin.fail("this column is aimed at twice", "Give it once.");
    }
  }
  goal.value = goal_value(parts[0], goal.column, "--target");
  if (parts.size() == 1) {
    goal.tolerance = usual_tolerance(goal.column.measure(), goal.value);
  } else if (parts[1].ends_with('%')) {
    goal.tolerance = evaluate(parts[1], Scope(), origin).value * std::abs(goal.value);
  } else {
    goal.tolerance = goal_value(parts[1], goal.column, "--target");
  }
  constexpr double finest_share = 1e-12;
  if (goal.tolerance <= finest_share * std::abs(goal.value)) {
    origin.fail("this target has no tolerance, so no run could meet it",
                "Give one with a unit, as in COLUMN=0:1um, or use --minimise.");
  }
  goals_.push_back(goal);
}

void Goals::add_constraint(const std::string& word) {
  const auto sign = word.find_first_of("<>");
  if (sign == std::string::npos) {
    throw InputError({"--constraint"}, fmt::format("'{:.80}' has neither < nor >", word), constraint_forms);
  }
  if (word.find_last_of("<>") != sign) {
    throw InputError({"--constraint"}, fmt::format("'{:.80}' has more than one limit", word),
                     "Give each its own --constraint, as in 'final.sigma_x>1mm' and 'final.sigma_x<2mm'.");
  }
  Goal goal{GoalColumn(std::string(trim(word.substr(0, sign))), "--constraint"),
            word[sign] == '<' ? Goal::Kind::at_most : Goal::Kind::at_least};
  const std::string limit = word.substr(sign + (word[sign + 1] == '=' ? 2 : 1));
  goal.value = goal_value(std::string(trim(limit)), goal.column, "--constraint");
  goal.tolerance = usual_tolerance(goal.column.measure(), goal.value);
  if (goal.tolerance == 0) {
    throw InputError({"--constraint"}, goal.column.name() + ": this is never negative, so 0 is no limit",
                     "Give a positive value.");
  }
  goals_.push_back(goal);
}

/// Scraping a beam is the easiest way to make it small.
void Goals::keep_the_beam() {
  constexpr double least_transmission = 0.9;
  for (const Goal& given : std::vector(goals_)) {
    const GoalColumn transmission = given.column.transmission();
    const bool is_kept = std::ranges::any_of(goals_, [&](const Goal& goal) {
      return goal.column.measure().kind == MeasureKind::total && goal.kind != Goal::Kind::at_most &&
             goal.column.transmission().name() == transmission.name();
    });
    if (!is_kept && given.column.measure().kind != MeasureKind::total) {
      goals_.push_back({transmission, Goal::Kind::at_least, least_transmission,
                        usual_tolerance(transmission.measure(), least_transmission), true});
    }
  }
}

void Goals::add_columns(const StoredRun& run, PointRow& row) const {
  std::set<std::string> entered;  // goals share their transmission, which takes a reading of run.yaml
  for (const Goal& goal : goals_) {
    for (const GoalColumn& column : {goal.column, goal.column.transmission()}) {
      if (entered.insert(column.name()).second) {
        row.set(column.name(), number_cell(column.read(run)));
      }
    }
  }
}

std::string Goals::warnings(const StoredRun& run) const {
  for (const Goal& goal : goals_) {
    if (goal.column.is_mixed_by_axes(run)) {
      return fmt::format(
          "Warning: the bunch does not move along z, so {} mixes its length with its width. Aim at a screen "
          "there, or set output.snapshot_frame. ",
          goal.column.name());
    }
  }
  return {};
}

Trial Goals::judge(const PointRow& row) const {
  Trial trial{.point = {}, .is_usable = true};
  for (const Goal& goal : goals_) {
    const std::optional<double> found = goal.column.value(row);
    if (!row.is_finished() || !found) {
      return {};
    }
    if (goal.is_objective()) {
      trial.cost = goal.kind == Goal::Kind::minimum ? *found : -*found;
    } else {
      const bool is_met = trial.misses.emplace_back(goal.miss(*found)).is_met;
      trial.loses_beam = trial.loses_beam || (!is_met && goal.kind == Goal::Kind::at_least &&
                                              goal.column.measure().kind == MeasureKind::total);
    }
  }
  return trial;
}

}  // namespace hornbeam::study
