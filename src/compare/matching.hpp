#pragma once

#include <utility>

#include "compare/result.hpp"

namespace hornbeam {

/// Labels this close are the same: the sum of all parts.
struct Closeness {
  double relative = 0;
  double absolute = 0;
  int digits = all_digits;  ///< to which one side's are rounded
};

struct RowMatches {
  std::vector<std::pair<const ResultRow*, const ResultRow*>> pairs;
  /// Rows without a partner, apart from empty ones, which some programs write and others do not.
  std::vector<const ResultRow*> only_a;
  std::vector<const ResultRow*> only_b;
};

/// Pairs rows by their labels. Screens that share a position are told apart by when the bunch arrives.
RowMatches match_rows(const std::vector<ResultRow>& a, const std::vector<ResultRow>& b,
                      const Closeness& closeness);

/// The indices of the particles that both bunches have. The crossings of one particle are paired in order of
/// time.
std::vector<std::pair<std::size_t, std::size_t>> match_particles(const Bunch& a, const Bunch& b);

}  // namespace hornbeam
