#pragma once

#include <string>
#include <vector>

#include "deck/layout.hpp"
#include "deck/overrides.hpp"
#include "deck/phasing.hpp"
#include "deck/section.hpp"

namespace hornbeam {

KeyTable lattice_file_keys();

/// Builds the elements of a deck's `lattice`, with its sub-lines and files expanded, and rewrites that node
/// as the flat list of them. `phasing` is told of the cavities. Throws InputError.
std::vector<PlacedElement> read_lattice(const Value& deck, Overrides& overrides, Layout& layout,
                                        Phasing& phasing, std::vector<std::string>& notices);

}  // namespace hornbeam
