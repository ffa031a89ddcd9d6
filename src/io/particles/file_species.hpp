#pragma once

#include <optional>
#include <string_view>

#include "core/constants.hpp"
#include "hornbeam/beam/bunch.hpp"
#include "hornbeam/core/error.hpp"

namespace hornbeam {

/// The species that a file means by this name, in any letter case.
std::optional<Species> species_of_name(std::string_view name);

/// Decides between the species that a file `stated` and the one that the user `wanted`. A rest energy of zero
/// in `stated` means that the file gives a name only, and an empty name that it says nothing.
/// Throws InputError if the two disagree or the species is unknown, or if its name is unsafe.
Species settle_species(const Species& stated, const std::optional<Species>& wanted,
                       const SourceLocation& where);

inline constexpr double ev_per_kilogram = constants::c * constants::c / constants::elementary_charge;

/// The named species that these constants describe, although files round them, or else a custom one.
Species species_of_constants(double coulombs, double kilograms);

}  // namespace hornbeam
