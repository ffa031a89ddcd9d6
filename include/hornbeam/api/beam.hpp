#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "hornbeam/api/settings.hpp"
#include "hornbeam/beam/bunch.hpp"
#include "hornbeam/beam/statistics.hpp"
#include "hornbeam/core/error.hpp"

// Beams for a program. Bad arguments throw InputError.
namespace hornbeam {

/// Such as "electron", "proton" or "H-".
Species species_named(std::string_view name);

/// Generates a beam or reads one from a file. `settings` are the keys of a deck's `beam`. What the user
/// should know, such as that a file's lost particles were left out, is added to `notices`.
Bunch make_beam(const Settings& settings, std::vector<std::string>* notices = nullptr);

/// Writes an openPMD file. Throws RunError if it cannot.
void write_beam(const std::filesystem::path& path, const Bunch& bunch);

/// The bunch is taken to be in no magnetic field, so its canonical emittances are its mechanical ones.
Statistics compute_statistics(const Bunch& bunch);

}  // namespace hornbeam
