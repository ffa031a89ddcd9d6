#pragma once

#include <vector>

#include "io/particles/particle_file.hpp"
#include "io/text/number_rows.hpp"

// ASTRA's particle files: x y z px py pz clock charge species status, in m, eV/c, ns and nC. The first row
// is the reference particle, from whose z, pz and clock those of the others count.
namespace hornbeam {

/// Whether this text has rows of ten numbers, and no header.
bool is_astra_particle_file(const LeadingRows& start);

/// Passive particles get no weight. Ids count the rows, those of lost particles too. Particles in flight
/// that share one z keep their own clocks unless `is_for_astra`. Throws InputError.
ParticleFile read_astra_particles(const std::filesystem::path& path, const std::optional<Species>& species,
                                  bool is_for_astra, const Communicator& ranks);

/// The least z of the particles that wait at a cathode. There is none in a file that is missing, faulty or of
/// another format, all of which is for the reader of the particles to report.
std::optional<double> astra_cathode_z(const std::filesystem::path& path);

/// `bunch` is not empty. Numbers have 13 digits if `high_res`, and else 5. Returns what the user should know
/// about the file. Throws RunError.
std::vector<std::string> write_astra_particles(const std::filesystem::path& path, const Bunch& bunch,
                                               bool high_res = true);

}  // namespace hornbeam
