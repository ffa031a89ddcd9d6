#pragma once

#include <string>

namespace hornbeam {

/// A JSON Schema (draft 7) of decks and lattice files, made from the tables that validate them.
std::string deck_schema();

}  // namespace hornbeam
