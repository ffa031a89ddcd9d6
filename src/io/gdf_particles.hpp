#pragma once

#include "io/gdf.hpp"
#include "io/particle_file.hpp"

// Particles in GDF files: GPT's initial distributions, and the groups of its results.
namespace hornbeam {

/// Decodes GPT's particle columns, of which there may be none at all. Particles without a column t are at
/// `time`. Ids stay empty if there is no column ID. Throws InputError.
ParticleFile decode_gdf_particles(const GdfColumns& columns, const std::optional<Species>& species,
                                  double time);

/// Without a column ID, particles are numbered from 1 by their times, as GPT does. Throws InputError.
ParticleFile read_gdf_particles(const std::filesystem::path& path, const std::optional<Species>& species,
                                const std::optional<GroupChoice>& group);

/// An initial distribution for GPT. Throws RunError.
void write_gdf_particles(const std::filesystem::path& path, const Bunch& bunch);

/// Adds a group as GPT's results have them; `group` is named "time" or "position". Throws RunError.
void write_gdf_group(GdfWriter& writer, const GroupChoice& group, const Bunch& bunch);

}  // namespace hornbeam
