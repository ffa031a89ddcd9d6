#pragma once

#include "io/particles/particle_file.hpp"
#include "io/text/number_rows.hpp"

// Particles in the text that GPT's asci2gdf takes: a line of GDF's column names, then rows in SI.
namespace hornbeam {

/// Whether the first line names `nmacro` or `m`, beside which `q` is one particle's charge and no weight.
bool is_gpt_text_particle_file(const LeadingRows& start);

/// Throws InputError.
ParticleFile read_gpt_text_particles(const std::filesystem::path& path, const std::optional<Species>& species,
                                     Communicator& ranks);

}  // namespace hornbeam
