#pragma once

#include "study/trial.hpp"

// Local searches for the least cost. Each starts from a feasible trial.
namespace hornbeam::study {

/// The sizes of the first and last steps, as shares of the bounds' widths.
struct Stride {
  double first;
  double last;
};

/// BOBYQA is the quickest in the open. If limits or failures are in its way, COBYLA follows them, and if it
/// `is_thorough` so does a simplex, which can feel its way along the edge of what fails. Returns the best
/// trial.
Trial descend(const TryPoints& try_points, Trial from, Stride stride, bool is_thorough);

/// Descends in coordinates in which the trials that are nearly as good as `from` fill a cube. In a narrow,
/// slanting valley, steps along the keys become so short that they see only the noise of the runs.
/// The first step is `reach` times the extent of those trials.
void follow_valley(const TryPoints& try_points, const Trial& from, const std::vector<Trial>& history,
                   double reach);

}  // namespace hornbeam::study
