#pragma once

#include <filesystem>

// Both throw RunError.
namespace hornbeam::cli {

std::filesystem::path program_folder();

/// The folder that holds examples/, lattices/ and _plot/.
std::filesystem::path shipped_folder();

}  // namespace hornbeam::cli
