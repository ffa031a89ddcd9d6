#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace hornbeam::study {

/// A row of a study's table: its columns' names, each with a cell that is ready for CSV.
class PointRow {
 public:
  using Cell = std::pair<std::string, std::string>;

  /// That of a point which has not run: pending.
  explicit PointRow(std::size_t point);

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

/// The heading of a key's values, which differs from those that every row has.
std::string key_column(const std::string& key);

}  // namespace hornbeam::study
