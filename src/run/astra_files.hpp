#pragma once

#include <array>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "deck/description.hpp"
#include "run/run_folder.hpp"
#include "tracking/track.hpp"

// The files that a deck's `output.astra` adds to a run's folder, with ASTRA's names and layouts.
namespace hornbeam {

/// Xemit, Yemit and Zemit, or none if the deck has no rows.
std::vector<std::string> emit_file_names(const Description& description);

/// A line for each of those.
std::array<std::string, 3> format_emit_row(const MomentRow& row);

/// Whether some deck could give this name to one of these files.
bool is_astra_file_name(std::string_view name);
bool is_astra_particle_file_name(std::string_view name, const AstraOutput& output);

/// One for each snapshot of a run whose tables are whole, and no two alike. It is empty for a snapshot
/// without particles.
std::vector<std::string> astra_particle_file_names(const Description& description, const RunLayout& folder);

/// For the beam of that folder. Throws RunError.
void write_astra_particle_files(const RunLayout& folder, const std::vector<std::string>& names,
                                const AstraOutput& output);

}  // namespace hornbeam
