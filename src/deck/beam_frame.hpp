#pragma once

#include <optional>

#include "deck/layout.hpp"
#include "io/particles/particle_file.hpp"

namespace hornbeam {

/// Takes the particles of `beam.file` out of the axes that the deck or else the file states, and gives the
/// leg on which they start. Remarks go to the file's notices. Throws InputError.
int move_to_laboratory(const Section& beam, const std::optional<GroupChoice>& selection, Layout& layout,
                       ParticleFile& file, Communicator& ranks);

}  // namespace hornbeam
