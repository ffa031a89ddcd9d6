#pragma once

#include <vector>

#include "deck/overrides.hpp"
#include "hornbeam/api/settings.hpp"

// A program's settings as parts of a deck's tree. Faults throw InputError.
namespace hornbeam {

std::vector<Edit> edits_of(const Settings& settings);

/// A map that holds just these settings.
Node section_of(const Settings& settings);

}  // namespace hornbeam
