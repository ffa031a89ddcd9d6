#pragma once

#include "io/particles/particle_file.hpp"

namespace hornbeam {

/// IMPACT-T's partcl.data and fort.50: the count, which may be left out, then rows of x px y py z pz in m and
/// gamma beta. Three further columns are the charge over the mass (1/eV), the weight (C) and the id. All
/// particles have the time zero. Throws InputError.
ParticleFile read_impact_particles(const std::filesystem::path& path, const std::optional<Species>& species,
                                   const Communicator& ranks);

}  // namespace hornbeam
