#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "beam/analysis_options.hpp"

// The tables that a deck's `output.analysis` adds to a run's folder.
namespace hornbeam {

std::vector<std::string> analysis_file_names(const std::optional<AnalysisOptions>& options);

/// Those of `names` that a run can have written. An edited run.yaml could list any file.
std::vector<std::string> analysis_files_among(std::vector<std::string> names);

/// From the particle files of a run whose tables are whole. Returns messages for the user. Throws RunError.
std::vector<std::string> write_analysis_files(const std::filesystem::path& folder,
                                              const AnalysisOptions& options);

}  // namespace hornbeam
