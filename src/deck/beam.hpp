#pragma once

#include <optional>
#include <string>
#include <vector>

#include "deck/layout.hpp"
#include "deck/section.hpp"
#include "tracking/simulation.hpp"

namespace hornbeam {

extern const KeyTable beam_keys, species_keys, select_keys;

/// Blames `source` for a particle that cannot be tracked.
void check_particles(const Value& source, const Bunch& bunch, const std::optional<Cathode>& cathode);

/// Gives `simulation`, whose cathode is known, this rank's share of the particles of a deck's `beam`, and
/// their leg. That is one beam, or a list of named ones. Throws InputError.
void read_beam(const Value& value, Layout& layout, Simulation& simulation, std::vector<std::string>& notices);

/// Whether the particles of the first beam come from a file.
bool starts_from_file(const Node& beam);

/// Refuses or doubts what the space charge of `simulation` cannot do for its several beams.
void check_shared_field(const Value& space_charge, Simulation& simulation);

}  // namespace hornbeam
