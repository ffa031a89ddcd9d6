#pragma once

#include <optional>
#include <span>
#include <string_view>

#include "hornbeam/beam/bunch.hpp"

namespace hornbeam {

/// The species that have a name, spelled as openPMD-beamphysics spells them.
std::span<const Species> named_species();

std::optional<Species> find_species(std::string_view name);

}  // namespace hornbeam
