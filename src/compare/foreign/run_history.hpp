#pragma once

#include <optional>
#include <vector>

#include "compare/result.hpp"

namespace hornbeam {

/// A run's statistics at close intervals of time, since another program's rows do not meet its steps.
class RunHistory {
 public:
  /// Refers to `run`. Throws InputError.
  explicit RunHistory(const Result& run);

  /// The z of the last place before the beam's own axes leave the laboratory's, if they do.
  [[nodiscard]] std::optional<double> first_turn() const;

  /// The line as far as that turn, and the steps from there on.
  [[nodiscard]] std::vector<ResultRow> in_laboratory() const;

  /// With the path length as mean_z. Empty if the run has no line.
  [[nodiscard]] std::vector<ResultRow> in_own_axes() const;

 private:
  const Result& run_;
  std::vector<ResultRow> line_;  ///< labelled with their times
  std::vector<double> paths_;    ///< m, for each of those
  std::size_t straight_count_ = 0;
};

}  // namespace hornbeam
