#pragma once

#include "io/particle_file.hpp"
#include "io/text_table.hpp"

namespace hornbeam {

/// Columns x y z px py pz t in m, eV/c and s, unless a header says otherwise. Weights keep their signs, and
/// ids stay empty if the file has none. Throws InputError.
ParticleFile read_text_particles(const std::filesystem::path& path, const std::optional<Species>& species);

/// Whether the table is meant as particles rather than as a field map.
bool is_particle_table(const TextTable& table);

/// With a header. Weights that are all zero are left out. Throws RunError.
void write_text_particles(const std::filesystem::path& path, const Bunch& bunch, char separator);

}  // namespace hornbeam
