#pragma once

#include <optional>
#include <span>
#include <string_view>

#include "hornbeam/beam/bunch.hpp"

namespace hornbeam {

/// The species that have a name, spelled as openPMD-beamphysics spells them.
std::span<const Species> named_species();

std::optional<Species> find_species(std::string_view name);

/// Its own, or else that of its name.
std::optional<double> anomaly_of(const Species& species);

/// A spin is at most 1 long, but one that was typed with three digits may be this.
inline constexpr double longest_spin = 1.001;

}  // namespace hornbeam
