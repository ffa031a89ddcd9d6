#include <fmt/core.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <set>

#include "compare/convergence.hpp"
#include "compare/csv_cells.hpp"
#include "core/units.hpp"

namespace hornbeam::study {
namespace {

/// A quantity beside its goal.
struct Assessment {
  const QuantityError& quantity;
  Dimension dimension{};
  double scale = 0;  ///< what a relative error refers to
  double rounding = 0;
  std::optional<double> allowed{};

  Assessment(const QuantityError& assessed, const PlaceErrors& place, const Tolerances& goals)
      : quantity(assessed), scale(std::abs(assessed.value)) {
    if (const auto index = find_measure(quantity.name)) {
      const Measure& measure = measures.at(*index);
      const auto width = std::ranges::find(place.quantities, measure.width, &QuantityError::name);
      scale = std::max(scale, width == place.quantities.end() ? 0 : width->value);
      dimension = measure.dimension;
      rounding = measure.rounding;
      allowed = goals[*index].is_ignored ? std::nullopt : std::optional(goals.allowed(*index, scale));
    }
  }

  [[nodiscard]] bool is_zero() const { return std::abs(quantity.value) + quantity.error() <= rounding; }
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

constexpr std::string_view row_layout = "  {:<22}{:>12}{:>12}{:>11}{:>11}{:>11}{:>14}  {}";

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

/// The refinement of one setting that the most demanding quantity needs.
struct Demand {
  double factor = 1;
  std::string cause{};

  void raise(double error, double budget, double order, const std::string& name) {
    if (const double needed = std::pow(error / budget, 1 / order); needed > factor) {
      factor = needed;
      cause = name;
    }
  }
};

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
    const std::string name = place.name + "." + quantity.name;
    particles_.raise(quantity.particles.error, budget(quantity.steps.error),
                     quantity.particles.order.value_or(0.5), name);
    steps_.raise(quantity.steps.error, budget(quantity.particles.error), quantity.steps.order.value_or(1),
                 name);
  }

  [[nodiscard]] std::string text(const Convergence& convergence) const {
    std::string lines;
    if (particles_.factor > 1) {
      lines += fmt::format("For {}, {}\n", particles_.cause, more_particles(convergence));
    }
    if (steps_.factor > 1) {
      const double coarseness = 1 / std::max(2.0, steps_.factor);
      lines += convergence.numerics.stepping.accuracy * coarseness < tightest_accuracy
                   ? fmt::format("For {}, the goal is beyond the tightest accuracy.\n", steps_.cause)
                   : fmt::format("For {}, take finer steps: --set {}\n", steps_.cause,
                                 fmt::join(convergence.numerics.scaled(coarseness).words(), " --set "));
    }
    if (!unresolved_.empty()) {
      lines += fmt::format(
          "The error is as large as the value of {}. Either that is truly zero, as in a cold beam, or the "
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
  [[nodiscard]] std::string more_particles(const Convergence& convergence) const {
    constexpr double most_particles = 1e9;
    const double needed = static_cast<double>(convergence.count) * particles_.factor;
    if (needed > most_particles) {
      return "the goal would take over 1e9 particles.";
    }
    const double unit = std::max(1.0, std::pow(10, std::floor(std::log10(needed)) - 1));
    const double count = std::ceil(needed / unit) * unit;
    return convergence.count_study == CountStudy::generated
               ? fmt::format("use more particles: --set beam.count={:.0f}", count)
               : fmt::format("make a beam of about {:.0f} particles.", count);
  }

  Demand particles_;
  Demand steps_;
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
    text.erase(text.find_last_not_of(' ') + 1) += "\n";
    for (const QuantityError& quantity : place.quantities) {
      const Assessment row(quantity, place, goals);
      text += row.is_zero() ? "" : format_row(row, convergence.count_study);
      advice.consider(row, place);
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
