#pragma once

#include "io/particles/particle_file.hpp"
#include "io/text/text_table.hpp"

namespace hornbeam {

/// Columns x y z px py pz t in m, eV/c and s, unless a header says otherwise. Weights keep their signs, and
/// ids count the rows if the file has none. Throws InputError.
ParticleFile read_text_particles(const std::filesystem::path& path, const std::optional<Species>& species,
                                 const Communicator& ranks);

/// The whole numbers in `column`, or the rows' numbers from 1 if that is null. Throws InputError.
std::vector<std::int64_t> ids_of_rows(const TextTable& table, const std::vector<double>* column,
                                      std::size_t count);

/// Whether the table is meant as particles rather than as a field map.
bool is_particle_table(const TextTable& table);

/// With a header. Weights that are all zero are left out. Throws RunError.
void write_text_particles(const std::filesystem::path& path, const Bunch& bunch, char separator);

}  // namespace hornbeam
