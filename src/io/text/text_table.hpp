#pragma once

#include <cstddef>
#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "core/parallel/communicator.hpp"
#include "hornbeam/core/error.hpp"
#include "io/text/text_fields.hpp"

namespace hornbeam {

/// A title, header or comment above the numbers.
struct Caption {
  std::string text;  ///< without its comment mark
  int line = 0;
  bool is_comment = false;
};

/// The finite numbers of a text file: at least one row, and all rows equally long.
struct TextTable {
  std::string file;
  std::vector<Caption> captions;
  std::vector<std::vector<double>> columns;  ///< of the rows that were dealt to this rank, which may be none
  std::size_t first_row = 0;
  std::size_t row_stride = 1;
  std::size_t rows_in_file = 0;
  std::map<std::size_t, int> line_of_row;  ///< for the file's rows that do not directly follow another

  [[nodiscard]] std::size_t row_in_file(std::size_t row) const { return first_row + row * row_stride; }
  [[nodiscard]] SourceLocation locate(std::size_t row) const;
};

/// Columns may be separated by blanks, commas or semicolons. The ranks keep the rows in turn. Throws
/// InputError.
TextTable read_text_table(const std::filesystem::path& path, const Communicator& ranks);

}  // namespace hornbeam
