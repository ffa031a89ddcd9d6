#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "beam/analysis_options.hpp"
#include "hornbeam/beam/bunch.hpp"
#include "io/named_column.hpp"

namespace hornbeam::plot {

struct AnalysisRequest {
  std::filesystem::path source;   ///< a run's folder, a GDF result or a particle file
  std::optional<std::string> at;  ///< as for a picture, or "screens" or "snapshots" for all of them
  AnalysisOptions options;
  std::optional<Species> species{};  ///< of a particle file
  std::optional<double> charge{};    ///< C, likewise
};

struct Analysis {
  std::vector<NamedColumn> table;
  std::vector<std::string> notices;
};

/// The table of `hornbeam analyse`. Throws InputError.
Analysis analyse(const AnalysisRequest& request);

}  // namespace hornbeam::plot
