#pragma once

#include "deck/description.hpp"
#include "deck/section.hpp"

// What the faces of fields mean, which depends on the cathode, the beam and their neighbours. `lattice` is
// the flat list of the description's elements.
namespace hornbeam {

/// Continues the fields that begin on the cathode, but for a tilt or a shift, up to it.
void close_gaps_to_cathode(const Value& lattice, Description& description);

/// Points out the maps whose electric field is cut off, and those beside which particles start.
void note_field_edges(const Value& lattice, Description& description);

}  // namespace hornbeam
