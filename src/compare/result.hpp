#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "compare/measures.hpp"
#include "hornbeam/beam/bunch.hpp"

namespace hornbeam {

/// The bunch at one time or on one screen.
struct ResultRow {
  double label = 0;                                             ///< the time (s) or the screen's position (m)
  std::array<std::optional<double>, statistic_count> values{};  ///< in the order of `measures`
  std::function<Bunch()> load_particles{};                      ///< set if they are stored with their ids

  [[nodiscard]] std::optional<double> value(std::string_view name) const;
  [[nodiscard]] bool is_empty() const { return value("n_alive") == 0.0; }
};

/// A run's folder, a GDF result or a statistics table, in one form.
struct Result {
  std::string name;
  std::vector<ResultRow> snapshots;
  std::vector<ResultRow> screens;
  std::vector<ResultRow> steps;  ///< only a run's folder has them
  std::vector<std::string> unknown_columns;
  bool is_finished = true;
  std::string beam{};                ///< the name of a companion
  std::vector<Result> companions{};  ///< the beams after the first, in a run's folder
};

/// Those of a run's line.csv, labelled with their s. Throws InputError.
std::vector<ResultRow> read_line_rows(const std::filesystem::path& path);

/// Throws InputError.
Result read_result(const std::filesystem::path& path);

}  // namespace hornbeam
