#pragma once

#include <string>
#include <vector>

#include "deck/element_reader.hpp"
#include "deck/layout.hpp"
#include "deck/overrides.hpp"
#include "deck/phasing.hpp"
#include "deck/section.hpp"

namespace hornbeam {

extern const KeyTable placed_line_keys;
KeyTable lattice_file_keys();

/// Tells `readings`, unless that is null, what a file's `definitions` come to in `scope`.
void note_variables(const Node* definitions, const Scope& scope, Readings* readings);

/// Builds the elements of a deck's `lattice`, with its sub-lines and files expanded, and rewrites that node
/// as the flat list of them. `phasing` is told of the cavities. Those at fault are left out.
std::vector<PlacedElement> read_lattice(const Value& deck, const OwnTypes& own_types, Overrides& overrides,
                                        Layout& layout, Phasing& phasing, Findings& findings,
                                        std::vector<std::string>& notices);

}  // namespace hornbeam
