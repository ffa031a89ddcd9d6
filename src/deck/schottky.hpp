#pragma once

#include "deck/description.hpp"
#include "deck/section.hpp"

namespace hornbeam {

extern const KeyTable schottky_keys;

/// Reads `cathode.schottky`, if the deck has it, and gives the beam the charge that the elements' field
/// draws. The cavities must be phased. Faults throw InputError.
void read_schottky(const Section& deck, Description& description);

}  // namespace hornbeam
