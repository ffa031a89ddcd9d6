#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "io/named_column.hpp"
#include "tracking/state.hpp"

// The tables with a row for each lost particle, and for each point of a trajectory. Their rows ascend by id,
// and then by time.
namespace hornbeam {

// All ranks make these calls, and the first writes the rows of all, for one of the beams. They throw
// RunError.
void write_losses(const std::filesystem::path& path, const TrackingState& state, const Simulation& simulation,
                  std::size_t beam);
void write_trajectories(const std::filesystem::path& path, const TrackingState& state,
                        const Simulation& simulation, std::size_t beam);

struct ParticleTable {
  std::vector<NamedColumn> columns;
  std::vector<std::string> causes;  ///< of each row, in a table of losses
};

/// Either kind. Throws InputError.
ParticleTable read_particle_table(const std::filesystem::path& path);

}  // namespace hornbeam
