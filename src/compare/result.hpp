#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "compare/measures.hpp"
#include "hornbeam/beam/bunch.hpp"
#include "io/results/printed_table.hpp"

namespace hornbeam {

struct ForeignTable;

/// The bunch at one time or on one screen.
struct ResultRow {
  double label = 0;                                             ///< the time (s) or the screen's position (m)
  std::array<std::optional<double>, row_value_count> values{};  ///< in the order of `measures`
  std::function<Bunch()> load_particles{};                      ///< set if they are stored with their ids
  std::vector<double> rounding{};                               ///< of each value, if the row was printed
  /// 0 for the whole bunch, and up to 1 for an estimate from a sample half way between two such rows.
  double sampling = 0;

  [[nodiscard]] std::optional<double> value(std::string_view name) const;
  [[nodiscard]] double rounding_of(std::size_t measure) const {
    return rounding.empty() ? 0 : rounding.at(measure);
  }
  [[nodiscard]] bool is_empty() const { return value("n_alive") == 0.0; }
};

/// A run's folder, a GDF result, a statistics table or another program's tables, in one form.
struct Result {
  std::string name;
  std::vector<ResultRow> snapshots;
  std::vector<ResultRow> screens;
  std::vector<ResultRow> steps;  ///< only a run's folder has them
  std::vector<std::string> unknown_columns;
  bool is_finished = true;
  std::string beam{};                ///< the name of a companion
  std::vector<Result> companions{};  ///< the beams after the first, in a run's folder
  bool is_run = false;
  std::shared_ptr<const ForeignTable> foreign{};  ///< set for another program's tables, which give the rows
  int digits = all_digits;                        ///< that those are printed with

  // Only `reconcile` sets these.
  std::vector<ResultRow> printed_rows{};  ///< a run's own tables in the other side's format
  std::vector<std::string> notes{};       ///< on the definitions, and on what the formats keep apart
  std::vector<std::string> gaps{};        ///< why part of this cannot be compared, which the user could mend
  bool has_line_frame = false;            ///< whether the axes follow the bends, with z the path length
};

/// Those of a run's line.csv, labelled with their s; none unless they cover the whole run. Throws InputError.
std::vector<ResultRow> read_line_rows(const Result& run);

/// Throws InputError.
Result read_result(const std::filesystem::path& path);

}  // namespace hornbeam
