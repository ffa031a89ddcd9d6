#pragma once

#include "beam/particle_fields.hpp"
#include "io/gdf.hpp"
#include "io/particles/particle_file.hpp"

// Particles in GDF files: GPT's initial distributions, and the groups of its results.
namespace hornbeam {

/// Without a column ID, particles are numbered from 1 by their times, as GPT does. Throws InputError.
ParticleFile read_gdf_particles(const std::filesystem::path& path, const std::optional<Species>& species,
                                const std::optional<GroupChoice>& group, Communicator& ranks);

/// A group of a result just as it is: it may be empty, ids may repeat or be absent, values need not be
/// finite, and the species keeps the file's mass. Throws InputError.
ParticleFile read_gdf_group(GdfReader& reader, const GdfBlock& group);

/// An initial distribution for GPT. Throws RunError.
void write_gdf_particles(const std::filesystem::path& path, const Bunch& bunch);

/// Adds a group as GPT's results have them; `group` is named "time" or "position". Throws RunError.
void write_gdf_group(GdfWriter& writer, const GroupChoice& group, const Bunch& bunch,
                     const std::optional<ParticleFields>& fields = {});

}  // namespace hornbeam
