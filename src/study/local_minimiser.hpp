#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#include "study/coordinates.hpp"

// NLopt's methods. They only visit points: the caller keeps the best. An exception from a function ends the
// method and is thrown again.
namespace hornbeam::study {

enum class LocalMethod {
  bobyqa,       ///< quadratic models; takes no constraints
  cobyla,       ///< linear models of the function and its constraints
  nelder_mead,  ///< needs no smoothness; takes no constraints
};

struct LocalProblem {
  std::function<double(const Coordinates&)> cost;
  std::size_t constraint_count = 0;
  std::function<std::vector<double>(const Coordinates&)> constraints{};  ///< each to be 0 or less
};

/// In the unit cube, with steps that shrink from `first_step` to `last_step`.
void minimise_locally(LocalMethod method, const LocalProblem& problem, Coordinates start, double first_step,
                      double last_step);

/// The minimum within a box around the origin of a convex function, which also fills in its gradient.
Coordinates minimise_convex(const std::function<double(const Coordinates&, std::span<double>)>& cost,
                            const Coordinates& lower, const Coordinates& upper);

}  // namespace hornbeam::study
