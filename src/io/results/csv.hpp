#pragma once

#include <filesystem>
#include <initializer_list>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "beam/statistics.hpp"
#include "io/named_column.hpp"
#include "io/output_file.hpp"

// CSV files whose numbers read back to the same bits. Failures to write throw RunError.
namespace hornbeam {

/// Text on one line, quoted unless it is a plain word, and with an apostrophe before it if a spreadsheet
/// would take it for a formula.
std::string text_cell(std::string_view text);

/// Empty if it is not a number.
std::string number_cell(double number);

/// With the digits that give back its bits.
void append_number(std::string& text, double number, char separator);

/// Under the names and in the order of a table's columns.
std::vector<std::pair<std::string_view, double>> name_statistics(const Statistics& statistics);

/// One row of statistics for each time or position, which its first columns give.
class StatisticsTable {
 public:
  /// Goes on after the rows of `earlier`, the text() of such a table. The version that wrote them may have
  /// had fewer columns; their cells become nan.
  StatisticsTable(const std::filesystem::path& path, std::initializer_list<std::string_view> label_names,
                  const std::string& earlier = "", bool has_spin = false);

  void add_row(std::initializer_list<double> labels, const Statistics& statistics);
  [[nodiscard]] std::string text() const { return output_.text_so_far(); }
  void commit() { output_.commit(); }

 private:
  TextOutput output_;
  bool has_spin_;
};

/// A header and rows of numbers. `preamble` goes before the header.
void write_columns(const std::filesystem::path& path, const std::vector<NamedColumn>& columns, char separator,
                   std::string_view preamble = {});

/// A header and any number of rows. Unlike other readers of text it lets "nan" through, and takes an empty
/// cell for that. Throws InputError.
std::vector<NamedColumn> read_statistics_table(const std::filesystem::path& path);

/// Of a table that a run has written. Throws InputError if it has no such column.
const std::vector<double>& column_of(const std::vector<NamedColumn>& table, std::string_view name);

}  // namespace hornbeam
