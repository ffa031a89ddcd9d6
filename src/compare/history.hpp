#pragma once

#include <algorithm>

#include "compare/result.hpp"

namespace hornbeam {

/// How far an interpolated value may be from the truth.
struct Uncertainty {
  double error = 0;  ///< an estimate, which holds only where it is small
  double range = 0;  ///< of the values around

  /// Steps that do not resolve a quantity to within `needed` say little more than its range.
  [[nodiscard]] double bound(double needed) const {
    return error <= needed ? error : std::max(error, 2 * range);
  }
};

struct InterpolatedRow {
  ResultRow row;
  std::array<Uncertainty, row_value_count> uncertainty{};
};

/// A bunch's statistics between the times at which they were recorded.
class History {
 public:
  /// `rows` must outlive this. They `are_dense` if they were chosen to resolve every curve, as a line's are.
  explicit History(const std::vector<ResultRow>& rows, bool are_dense = false);

  /// Nothing outside the recorded times, but for a margin of a thousandth of their span.
  [[nodiscard]] std::optional<InterpolatedRow> at(double time) const;

 private:
  std::vector<const ResultRow*> rows_;  // by ascending time
  bool are_dense_;
};

}  // namespace hornbeam
