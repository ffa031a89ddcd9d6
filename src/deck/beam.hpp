#pragma once

#include <optional>
#include <string>
#include <vector>

#include "deck/section.hpp"
#include "tracking/simulation.hpp"

namespace hornbeam {

/// Loads or generates this rank's share of the particles of a deck's `beam`. Throws InputError.
Bunch read_beam(const Value& value, const std::optional<Cathode>& cathode, std::vector<std::string>& notices,
                Communicator& ranks);

}  // namespace hornbeam
