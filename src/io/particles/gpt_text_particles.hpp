#pragma once

#include "io/particles/particle_file.hpp"

// Particles in the text that GPT's asci2gdf takes: a line of GDF's column names, then rows in SI.
namespace hornbeam {

/// Whether the first line names `nmacro` or `m`, beside which `q` is one particle's charge and no weight.
/// Throws InputError.
bool is_gpt_text_particle_file(const std::filesystem::path& path);

/// Throws InputError.
ParticleFile read_gpt_text_particles(const std::filesystem::path& path, const std::optional<Species>& species,
                                     Communicator& ranks);

}  // namespace hornbeam
