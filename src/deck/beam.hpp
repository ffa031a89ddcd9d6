#pragma once

#include <optional>
#include <string>
#include <vector>

#include "deck/section.hpp"
#include "tracking/simulation.hpp"

namespace hornbeam {

extern const KeyTable beam_keys, species_keys, select_keys;

/// Blames `source` for a particle that cannot be tracked.
void check_particles(const Value& source, const Bunch& bunch, const std::optional<Cathode>& cathode);

/// Loads or generates this rank's share of the particles of a deck's `beam`. Throws InputError.
Bunch read_beam(const Value& value, const std::optional<Cathode>& cathode, std::vector<std::string>& notices,
                Communicator& ranks);

}  // namespace hornbeam
