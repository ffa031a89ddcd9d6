#pragma once

#include <string>
#include <vector>

#include "beam/slices.hpp"
#include "io/named_column.hpp"
#include "io/results/recording.hpp"

namespace hornbeam {

/// A row for each bunch of screens or of snapshots or, if the options have slices, for each slice.
class AnalysisTable {
 public:
  /// Rows are those of recordings with this `spread`.
  AnalysisTable(Spread spread, AnalysisOptions options);

  void add(const Recording& recording, std::size_t number, const AlignedBunch& bunch,
           AnalysisNotices& notices);
  /// For slices that are cut already.
  void add(const Recording& recording, std::size_t number, const AlignedBunch& bunch,
           const std::vector<Slice>& slices);

  /// The first `place_columns` say which screen or snapshot a row is of, and rows are in that order.
  [[nodiscard]] std::vector<NamedColumn> columns() const;
  static constexpr std::ptrdiff_t place_columns = 2;

 private:
  AnalysisOptions options_;
  std::vector<std::string> names_;
  std::vector<std::vector<double>> rows_;
};

/// CSV, in which what is not a number is an empty cell.
std::string format_table_as_csv(const std::vector<NamedColumn>& columns);

}  // namespace hornbeam
