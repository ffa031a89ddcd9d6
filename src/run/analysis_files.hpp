#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "beam/analysis_options.hpp"

// The tables that a deck's `output.analysis` adds to a run's folder.
namespace hornbeam {

/// The name of each that a run can write, and whether one with these options does.
std::vector<std::pair<std::filesystem::path, bool>> analysis_files_written(
    const std::optional<AnalysisOptions>& options);

/// From the particle files of a run whose tables are whole. Returns messages for the user. Throws RunError.
std::vector<std::string> write_analysis_files(const std::filesystem::path& folder,
                                              const AnalysisOptions& options);

}  // namespace hornbeam
