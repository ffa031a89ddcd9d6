#pragma once

#include <optional>
#include <string>
#include <vector>

#include "beam/analysis_options.hpp"
#include "deck/section.hpp"

namespace hornbeam {

extern const KeyTable analysis_keys;

/// Reads a deck's `output.analysis`. Throws InputError.
AnalysisOptions read_analysis(const Value& value);

/// The same keys, as the command line and Python give them.
struct AnalysisWords {
  std::optional<std::string> slices;
  std::optional<std::string> equal;
  std::optional<std::string> bunches;
  std::vector<std::string> fractions;
};

/// Throws InputError.
AnalysisOptions read_analysis(const AnalysisWords& words);

}  // namespace hornbeam
