#pragma once

#include <vector>

#include "hornbeam/beam/bunch.hpp"

namespace hornbeam {

/// The ascending times at which steps should end so that the field follows the charge as it appears: each
/// pulse of the beam is cut into slices with at most 1 / `slices` of its charge and of its duration.
std::vector<double> emission_marks(const Bunch& beam, double slices);

}  // namespace hornbeam
