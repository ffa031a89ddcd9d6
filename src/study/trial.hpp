#pragma once

#include <cmath>
#include <functional>
#include <vector>

#include "study/coordinates.hpp"

namespace hornbeam::study {

/// How far a run is from a target or a limit, in tolerances.
struct Miss {
  double size = 0;  ///< signed; for a limit, positive beyond it
  bool is_limit = false;
  bool is_met = false;

  /// What least squares bring to zero. They aim a little inside a limit, so as to cross it.
  [[nodiscard]] double residual() const { return is_limit ? std::fmax(0, size + margin) : size; }

  static constexpr double margin = 0.1;
};

/// A run as the search sees it.
struct Trial {
  Coordinates point;       ///< in the unit cube
  bool is_usable = false;  ///< if not, it failed or lacks a value, and has none of what follows
  double cost = 0;         ///< to be minimised
  std::vector<Miss> misses{};
  bool loses_beam = false;  ///< more of it than is allowed

  /// Whether it meets all targets and limits.
  [[nodiscard]] bool is_feasible() const;
  /// The sum of the squared residuals; infinite if it is not usable.
  [[nodiscard]] double misfit() const;
  /// The relative change of the cost, compressed so that one wild run does not rule a model.
  [[nodiscard]] double rise_above(const Trial& other) const;
  /// Feasible ones come first, by their cost and then their misfit; the others go by their misfit.
  /// Those that lose the beam come last, since its remnant may have any statistics.
  [[nodiscard]] bool is_better_than(const Trial& other) const;
};

/// Whether some of `trials` differ in the coordinate `axis` alone, and all that do have the same outcome.
bool is_idle_axis(const std::vector<Trial>& trials, std::size_t axis);

/// Runs points, side by side if it can. It may round them, and repeats no run.
using TryPoints = std::function<std::vector<Trial>(const std::vector<Coordinates>&)>;

}  // namespace hornbeam::study
