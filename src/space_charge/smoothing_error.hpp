#pragma once

#include <optional>

#include "space_charge/misfit.hpp"
#include "space_charge/problem.hpp"

namespace hornbeam::space_charge {

/// By what share the force would be stronger without the macroparticles' size. It comes from a small sample,
/// and scatters by about 0.02. Points have none.
std::optional<Misfit> estimate_smoothing_error(const Problem& problem);

}  // namespace hornbeam::space_charge
