#pragma once

#include "study/trial.hpp"

namespace hornbeam::study {

/// A point that is lower than its neighbours on a line.
struct Dip {
  Trial trial;
  double width = 0;  ///< the distance to the nearer of them
};

/// Looks along each key for other valleys than that of `centre`, which is feasible, and returns them with the
/// lowest first. A beam often has a narrow one close beside a broad one, as where its waist meets the screen.
std::vector<Dip> survey_lines(const TryPoints& try_points, const Trial& centre);

}  // namespace hornbeam::study
