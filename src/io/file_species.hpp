#pragma once

#include <optional>

#include "hornbeam/beam/bunch.hpp"
#include "hornbeam/core/error.hpp"

namespace hornbeam {

/// Decides between the species that a file `stated` and the one that the user `wanted`. A rest energy of zero
/// in `stated` means that the file gives a name only, and an empty name that it says nothing.
/// Throws InputError if the two disagree or the species is unknown.
Species settle_species(const Species& stated, const std::optional<Species>& wanted,
                       const SourceLocation& where);

}  // namespace hornbeam
