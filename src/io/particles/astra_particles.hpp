#pragma once

#include <vector>

#include "io/particles/particle_file.hpp"
#include "io/text/number_rows.hpp"

// ASTRA's particle files: x y z px py pz clock charge species status, in m, eV/c, ns and nC. The first row
// is the reference particle, from whose z, pz and clock those of the others count.
namespace hornbeam {

/// Whether this text has rows of ten numbers, and no header.
bool is_astra_particle_file(const LeadingRows& start);

/// Passive particles get no weight. Ids count the rows, those of lost particles too. Throws InputError.
ParticleFile read_astra_particles(const std::filesystem::path& path, const std::optional<Species>& species,
                                  const Communicator& ranks);

/// `bunch` is not empty. Returns what the user should know about the file. Throws RunError.
std::vector<std::string> write_astra_particles(const std::filesystem::path& path, const Bunch& bunch);

}  // namespace hornbeam
