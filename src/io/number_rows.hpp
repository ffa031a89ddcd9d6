#pragma once

#include <filesystem>
#include <string_view>
#include <vector>

#include "io/text_file.hpp"

// Text that is nothing but numbers between blanks, in rows whose lengths may differ.
namespace hornbeam {

class NumberRows {
 public:
  explicit NumberRows(const std::filesystem::path& path) : reader_(path) {}

  /// The next row that is not blank or a comment after #; empty at the end. Throws InputError for anything
  /// but finite numbers.
  const std::vector<double>& next();

  /// Of the row that next() last gave.
  [[nodiscard]] const SourceLocation& where() const { return reader_.where(); }

 private:
  LineReader reader_;
  std::vector<std::string_view> fields_;
  std::vector<double> row_;
};

/// The words of the first `count` lines that are not blank, by which a format is told. Lines that the file
/// lacks are empty, as are all those of a pipe, which cannot be read twice. Throws InputError.
std::vector<std::vector<std::string>> leading_words(const std::filesystem::path& path, std::size_t count);

/// Empty unless all of them are numbers.
std::vector<double> as_numbers(const std::vector<std::string>& words);

bool is_whole(double number);

}  // namespace hornbeam
