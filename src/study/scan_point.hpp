#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "study/scan_plan.hpp"

namespace hornbeam::study {

/// A row of scan.csv: its columns' names, each with a cell that is ready for CSV.
class PointRow {
 public:
  using Cell = std::pair<std::string, std::string>;

  /// That of a point which has not run: pending, with its place in the grid.
  PointRow(const ScanPlan& plan, std::size_t point);

  void set(const std::string& column, std::string cell);
  /// For a column that it does not have yet.
  void add(std::string column, std::string cell) { cells_.emplace_back(std::move(column), std::move(cell)); }
  void finish(std::string_view warnings);
  void fail(std::string_view message);

  [[nodiscard]] const std::vector<Cell>& cells() const { return cells_; }
  [[nodiscard]] std::string_view cell(std::string_view column) const;
  [[nodiscard]] bool is_finished() const { return cell("status") == "finished"; }
  [[nodiscard]] bool has_failed() const { return cell("status") == "failed"; }

  /// Throws RunError.
  void save(const std::filesystem::path& file) const;
  /// Changes nothing if the file is absent or cut short.
  void load(const std::filesystem::path& file);

 private:
  std::vector<Cell> cells_;
};

/// The words of --set for a point, with its errors drawn and entered in `row`. Throws InputError.
std::vector<std::string> point_overrides(const ScanPlan& plan, std::size_t point, PointRow& row);

/// Runs a point into `run_folder`, and returns its row, finished or failed. Meanwhile `row_file` holds the
/// pending row, so that the errors drawn are known if the process dies.
PointRow run_point(const ScanPlan& plan, std::size_t point, const std::filesystem::path& run_folder,
                   const std::filesystem::path& row_file);

}  // namespace hornbeam::study
