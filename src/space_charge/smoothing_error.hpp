#pragma once

#include <optional>

#include "space_charge/problem.hpp"

namespace hornbeam::space_charge {

/// See SolveReport::smoothing_error. Points have none.
std::optional<double> estimate_smoothing_error(const Problem& problem);

}  // namespace hornbeam::space_charge
