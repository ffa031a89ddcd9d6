#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>
#include <set>

#include "compare/scale.hpp"
#include "core/units.hpp"
#include "io/results/csv.hpp"
#include "study/convergence.hpp"

namespace hornbeam::study {
namespace {

/// A quantity beside its goal.
struct Assessment {
  const QuantityError& quantity;
  Dimension dimension{};
  double scale = 0;  ///< what a relative error refers to
  double rounding = 0;
  std::optional<double> allowed{};
  bool is_shown = true;

  Assessment(const QuantityError& assessed, const ResultRow& row, const Tolerances& goals)
      : quantity(assessed), scale(std::abs(assessed.value)) {
    if (const auto index = find_measure(quantity.name)) {
      const auto meaningful_scale = comparison_scale(*index, row, row);
      scale = meaningful_scale.value_or(0);
      dimension = measures.at(*index).dimension;
      rounding = measures.at(*index).rounding;
      allowed = goals[*index].is_ignored ? std::nullopt : std::optional(goals.allowed(*index, scale));
      is_shown = meaningful_scale && (allowed || !is_further_statistic(*index) || is_of_spin(*index));
    }
    is_shown = is_shown && !(std::abs(quantity.value) + quantity.error() <= rounding);
  }

  [[nodiscard]] bool misses_goal() const { return allowed && !(quantity.error() <= *allowed); }
  [[nodiscard]] bool is_drifting() const {
    return (quantity.particles.error > quantity.steps.error ? quantity.particles : quantity.steps)
        .is_drifting;
  }

  [[nodiscard]] std::string share(double error) const {
    if (std::isnan(error) || error <= std::max(rounding, 1e-12 * scale)) {
      return std::isnan(error) ? "unknown" : "0";
    }
    return error > 9.99 * scale ? "> 999 %"
                                : fmt::format("{:.{}g} %", 100 * error / scale, error < 0.99 * scale ? 2 : 3);
  }
};

ResultRow result_row(const PlaceErrors& place) {
  ResultRow row;
  for (const QuantityError& quantity : place.quantities) {
    if (const auto index = find_measure(quantity.name)) {
      row.values.at(*index) = quantity.value;
    }
  }
  return row;
}

constexpr std::string_view row_layout = "  {:<22}{:>14}{:>13}{:>11}{:>11}{:>11}{:>15}  {}";

std::string format_row(const Assessment& row, CountStudy count_study) {
  const QuantityError& quantity = row.quantity;
  const double error = quantity.error();
  const auto limit = quantity.extrapolated();
  const auto with_unit = [&](double value) {
    return format_quantity(std::abs(value) <= std::max(row.rounding, 1e-12 * row.scale) ? 0 : value,
                           row.dimension);
  };
  const double rounded_error = std::isfinite(error) ? std::stod(fmt::format("{:.1e}", error + 1e-300)) : 0;
  std::string text =
      fmt::format(row_layout, quantity.name, with_unit(quantity.value),
                  std::isfinite(error) ? with_unit(rounded_error) : "unknown", row.share(error),
                  count_study == CountStudy::none ? "" : row.share(quantity.particles.error),
                  row.share(quantity.steps.error), limit ? with_unit(*limit) : "",
                  fmt::format("{}{}", row.misses_goal() ? "HIGH " : "", row.is_drifting() ? "drifting" : ""));
  return text.erase(text.find_last_not_of(' ') + 1) + "\n";
}

/// By how much one setting must be refined for each quantity, at the place where that is most.
class Demands {
 public:
  /// Where the runs show no order, or a slower one, they are taken to be too coarse to show `usual_order`.
  /// An order above 1 seldom lasts.
  void raise(const QuantityError& quantity, const ErrorEstimate& part, double budget, double usual_order) {
    if (!(part.error > budget)) {
      return;
    }
    const double order = std::clamp(part.order.value_or(0), part.is_extrapolated ? 0 : usual_order, 1.0);
    double factor = std::pow(part.error / budget, 1 / order);
    // What a run has shown to be enough counts for more than a law.
    for (const auto& [coarseness, error] : part.finer_errors) {
      factor = error <= budget ? std::min(factor, 1 / coarseness) : factor;
    }
    for (const std::string& name : {quantity.name, quantity.twin}) {
      if (!name.empty()) {
        factors_[name] = std::max(factors_[name], factor);
      }
    }
  }

  [[nodiscard]] std::vector<std::pair<double, std::string>> ascending() const {
    std::vector<std::pair<double, std::string>> list;
    list.reserve(factors_.size());
    for (const auto& [name, factor] : factors_) {
      list.emplace_back(factor, name);
    }
    std::ranges::sort(list);
    return list;
  }

 private:
  std::map<std::string, double> factors_;
};

std::string advise_on_count(const Demands& demands, const Convergence& convergence) {
  constexpr double most_particles = 1e9;
  std::string text;
  for (const auto& [factor, name] : demands.ascending()) {
    const double needed = static_cast<double>(convergence.count) * factor;
    const double unit = std::max(1.0, std::pow(10, std::floor(std::log10(needed)) - 1));
    const bool is_key = convergence.count_study == CountStudy::generated && !convergence.count_key.empty();
    text += fmt::format(
        "  {:<22}{}\n", name,
        needed > most_particles
            ? "over 1e9"
            : fmt::format("{}{:.0f}", is_key ? "--set " + convergence.count_key + "=" : "a beam of ",
                          std::ceil(needed / unit) * unit));
  }
  return text.empty() ? "" : "More particles are needed, roughly:\n" + text;
}

std::string advise_on_steps(const Demands& demands, const Numerics& numerics) {
  std::string text;
  for (const auto& [factor, name] : demands.ascending()) {
    const double coarseness = 1 / std::max(2.0, factor);
    text +=
        fmt::format("  {:<22}{}\n", name,
                    numerics.stepping.accuracy * coarseness < tightest_accuracy
                        ? "beyond the tightest accuracy"
                        : fmt::format("--set {}", fmt::join(numerics.scaled(coarseness).words(), " --set ")));
  }
  return text.empty() ? "" : "Finer steps are needed, roughly:\n" + text;
}

class Advice {
 public:
  void consider(const Assessment& row, const PlaceErrors& place) {
    const QuantityError& quantity = row.quantity;
    has_drift_ = has_drift_ || row.is_drifting();
    has_goals_ = has_goals_ || row.allowed.has_value();
    if (!row.misses_goal()) {
      return;
    }
    if (!(quantity.error() < row.scale)) {
      (std::isnan(quantity.error()) ? unknown_ : unresolved_)
          .insert(std::isnan(quantity.error()) ? place.name : quantity.name);
      return;
    }
    // Each part gets what the other leaves of the goal, and at least half.
    const auto budget = [&](double other) { return std::max(*row.allowed - other, *row.allowed / 2); };
    particles_.raise(quantity, quantity.particles, budget(quantity.steps.error), 0.5);
    steps_.raise(quantity, quantity.steps, budget(quantity.particles.error), 1);
  }

  [[nodiscard]] std::string text(const Convergence& convergence) const {
    std::string lines =
        advise_on_count(particles_, convergence) + advise_on_steps(steps_, convergence.numerics);
    if (!unresolved_.empty()) {
      lines += fmt::format(
          "The error is as large as the value of {}.\nEither that is truly zero, as in a cold beam, or the "
          "larger part of its error needs far finer settings.\n",
          fmt::join(unresolved_, ", "));
    }
    if (!unknown_.empty()) {
      lines += fmt::format("Errors are unknown at {}: other runs failed, or had no particles there.\n",
                           fmt::join(unknown_, ", "));
    }
    if (lines.empty()) {
      lines = has_goals_ ? "Every error is within its goal: nothing needs to change.\n"
                         : "No quantity has a goal to be held against.\n";
    }
    return lines +
           (has_drift_ ? "A drifting value keeps moving one way, and its error may be larger.\n" : "");
  }

 private:
  Demands particles_;
  Demands steps_;
  std::set<std::string> unresolved_;
  std::set<std::string> unknown_;
  bool has_drift_ = false;
  bool has_goals_ = false;
};

}  // namespace

std::string format_convergence(const Convergence& convergence, const Tolerances& goals) {
  std::string text = fmt::format("{}\n", fmt::join(convergence.notes, "\n"));
  Advice advice;
  for (const PlaceErrors& place : convergence.places) {
    if (place.quantities.empty()) {
      text += fmt::format("\n{}: no particles\n", place.title);
      continue;
    }
    text += fmt::format("\n{}\n", place.title);
    text +=
        fmt::format(row_layout, "", "value", "error", "relative", "particles", "steps", "extrapolated", "");
    text.erase(text.find_last_not_of(' ') + 1) += '\n';
    const ResultRow values = result_row(place);
    for (const QuantityError& quantity : place.quantities) {
      if (const Assessment row(quantity, values, goals); row.is_shown) {
        text += format_row(row, convergence.count_study);
        advice.consider(row, place);
      }
    }
  }
  return text + "\n" + advice.text(convergence);
}

std::string tabulate_convergence(const Convergence& convergence) {
  std::string text = "place,quantity,value,error,particle_error,step_error,extrapolated\n";
  for (const PlaceErrors& place : convergence.places) {
    for (const QuantityError& quantity : place.quantities) {
      const bool has_count = convergence.count_study != CountStudy::none;
      text += fmt::format(
          "{},{},{},{},{},{},{}\n", text_cell(place.name), quantity.name, number_cell(quantity.value),
          number_cell(quantity.error()), has_count ? number_cell(quantity.particles.error) : "",
          number_cell(quantity.steps.error), number_cell(quantity.extrapolated().value_or(std::nan(""))));
    }
  }
  return text;
}

}  // namespace hornbeam::study
