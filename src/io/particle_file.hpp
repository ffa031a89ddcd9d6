#pragma once

#include <filesystem>
#include <optional>

#include "hornbeam/beam/bunch.hpp"

namespace hornbeam {

struct ParticleFile {
  Bunch bunch;
  bool has_weights = false;  ///< if not, every weight is 1
};

/// Reads any particle format that Hornbeam knows, told apart by content. `species` is the one that the
/// user named: a file that names another is an error, and electrons are assumed if neither names one.
/// Throws InputError.
ParticleFile read_particle_file(const std::filesystem::path& path, const std::optional<Species>& species);

}  // namespace hornbeam
