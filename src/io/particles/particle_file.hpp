#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>
#include <string>

#include "core/parallel/communicator.hpp"
#include "hornbeam/beam/bunch.hpp"

namespace hornbeam {

struct ParticleFile {
  Bunch bunch;                 ///< this rank's share
  bool has_weights = false;    ///< if not, every weight is 1
  std::size_t dead_count = 0;  ///< particles that the file marks as lost, which are left out
};

/// One bunch among those of a GDF result.
struct GroupChoice {
  std::string name;  ///< "time" or "position"
  double value = 0;  ///< s or m
};

/// Counts the particles from 1 if they have no ids. Throws InputError if two have the same.
void settle_ids(Bunch& bunch, const SourceLocation& where, Communicator& ranks);

/// Reads any particle format that Hornbeam knows, told apart by content. `species` is the one that the
/// user named: a file that names another is an error, and electrons are assumed if neither names one.
/// Throws InputError.
ParticleFile read_particle_file(const std::filesystem::path& path, const std::optional<Species>& species,
                                const std::optional<GroupChoice>& group, Communicator& ranks);

/// The same, but weights of both signs, which are otherwise an error, are kept with their signs.
ParticleFile read_signed_particle_file(const std::filesystem::path& path,
                                       const std::optional<Species>& species,
                                       const std::optional<GroupChoice>& group, Communicator& ranks);

}  // namespace hornbeam
