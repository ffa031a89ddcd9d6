#pragma once

#include "io/particle_file.hpp"

namespace hornbeam {

/// Columns x y z px py pz t in m, eV/c and s, unless a header says otherwise. Weights keep their signs, and
/// ids stay empty if the file has none. Throws InputError.
ParticleFile read_text_particles(const std::filesystem::path& path, const std::optional<Species>& species);

}  // namespace hornbeam
