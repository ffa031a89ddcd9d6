#pragma once

#include <optional>
#include <string>
#include <vector>

#include "tracking/simulation.hpp"

namespace hornbeam {

/// The ascending times at which steps should end so that the field follows the charge as it appears: each
/// pulse of the beam is cut into slices with at most 1 / `slices` of its charge and of its duration.
std::vector<double> emission_marks(const Bunch& beam, double slices, Communicator& ranks);

/// A warning if the elements' field pushes particles back into the cathode at the moment when they leave it.
std::optional<std::string> retarding_field_warning(const Simulation& simulation);

}  // namespace hornbeam
