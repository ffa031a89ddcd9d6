#pragma once

#include <filesystem>
#include <vector>

#include "io/maps/map_file.hpp"

// ASTRA's 3D maps: a file for each component, NAME.ex to NAME.bz, each with a grid of its own.
namespace hornbeam {

/// The six names that go with `path`, from Ex to Bz, whether or not they exist. None for another extension.
std::vector<std::filesystem::path> astra_grid_names(const std::filesystem::path& path);

/// By its extension and its start, since a plain table may be called NAME.ez too. Throws InputError.
bool is_astra_grid(const std::filesystem::path& path);

/// Reads all of those names that exist. Throws InputError.
MapFile read_astra_grid(const std::filesystem::path& path);

}  // namespace hornbeam
