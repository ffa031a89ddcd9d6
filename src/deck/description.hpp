#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "beam/analysis_options.hpp"
#include "deck/document.hpp"
#include "tracking/simulation.hpp"

namespace hornbeam {

/// How the files in ASTRA's formats are named and written.
struct AstraOutput {
  std::string name;  ///< their stem
  std::size_t run = 1;
  bool writes_particles = false;
  bool is_high_res = false;
};

/// A deck that has been read and validated, with its files loaded and its beam made.
struct Description {
  Simulation simulation;
  /// A YAML deck that gives the same run: variables, sub-lines and overrides applied, cavities phased, paths
  /// absolute.
  std::string resolved_yaml;
  std::vector<std::string> notices;
  Node resolved;  ///< the tree of `resolved_yaml`
  bool writes_gdf = false;
  bool writes_openpmd1 = false;
  std::vector<std::string> phasing;   ///< those of the notices that say how a cavity was set
  std::map<std::string, int> legs{};  ///< by name
  std::optional<AnalysisOptions> analysis{};
  std::optional<AstraOutput> astra{};
  std::vector<std::pair<std::string, double>> gdf_values{};  ///< by name
};

/// `overrides` are the KEY=VALUE words of --set. Throws InputError.
Description read_description(const std::filesystem::path& deck, const std::vector<std::string>& overrides,
                             Communicator& ranks);

/// The same for a deck that is already a tree.
Description read_document(Node deck, const std::vector<std::string>& overrides, Communicator& ranks);

/// The beam, beamline and outputs as text, for `hornbeam check`.
std::string describe(const Description& description);

}  // namespace hornbeam
