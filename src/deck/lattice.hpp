#pragma once

#include <string>
#include <vector>

#include "deck/layout.hpp"
#include "deck/overrides.hpp"
#include "deck/section.hpp"

namespace hornbeam {

/// Builds the elements of a deck's `lattice`, with its sub-lines and files expanded, and rewrites that node
/// as the flat list of them. Throws InputError.
std::vector<PlacedElement> read_lattice(const Value& deck, Overrides& overrides, Layout& layout,
                                        std::vector<std::string>& notices);

}  // namespace hornbeam
