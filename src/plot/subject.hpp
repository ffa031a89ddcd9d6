#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "compare/matching.hpp"
#include "compare/result.hpp"
#include "elements/element_type.hpp"
#include "io/results/recording.hpp"

namespace hornbeam::plot {

/// Labels that another program has printed with six digits still match.
inline constexpr Closeness same_time{1e-5, 1e-18};
inline constexpr Closeness same_position{1e-5, 1e-9};

/// A result to be drawn or analysed. Only a run's folder has names for its screens.
struct Subject : Result {
  /// Throws InputError.
  explicit Subject(const std::filesystem::path& path);

  /// Empty if it has none. `screen` is one of `screens`.
  [[nodiscard]] std::string name_of(const ResultRow& screen) const;

  /// The screens and snapshots whose particles are stored. Only `wanted`, which may be null, is marked so.
  [[nodiscard]] std::vector<Recording> recordings(const ResultRow* wanted) const;

  /// Fills in the last three members, as far as this is a run that has them. Throws InputError.
  void read_beamline(std::vector<std::string>& notices);

  /// Chooses the rows to draw beside another program's table, after both have read their beamlines.
  void suit_trace_to(const Subject& other);

  std::vector<std::string> screen_names;
  std::vector<ResultRow> line;         ///< labelled with s; empty unless it covers the whole run
  std::vector<PlacedElement> lattice;  ///< as far as it can still be built
  std::vector<Vec3> screen_origins;    ///< in the laboratory
};

}  // namespace hornbeam::plot
