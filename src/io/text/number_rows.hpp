#pragma once

#include <array>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "io/text/text_file.hpp"

// Text that is nothing but numbers, in rows whose lengths may differ.
namespace hornbeam {

class NumberRows {
 public:
  explicit NumberRows(const std::filesystem::path& path) : reader_(path) {}

  /// The next row that is not blank, a comment or a title above the first; empty at the end. Throws
  /// InputError for anything but finite numbers.
  const std::vector<double>& next();

  /// Lets the next row choose the separator again, after one of a single number that could not show it.
  void forget_separator() { separator_ = 0; }

  /// Of the row that next() last gave.
  [[nodiscard]] const SourceLocation& where() const { return reader_.where(); }

  /// Of the first line that is not blank.
  [[nodiscard]] const std::vector<std::string>& first_words() const { return first_words_; }
  /// The most words of any comment or title above the first row.
  [[nodiscard]] std::size_t widest_caption() const { return widest_caption_; }

 private:
  bool is_caption(std::string_view line);

  LineReader reader_;
  char separator_ = 0;  ///< from the first row on
  std::vector<std::string> first_words_;
  std::size_t widest_caption_ = 0;
  std::vector<std::string_view> fields_;
  std::vector<double> row_;
};

/// The start of a file, by which its format is told. A pipe has none, since it cannot be read twice.
struct LeadingRows {
  /// Throws InputError if the file is not text.
  explicit LeadingRows(const std::filesystem::path& path);

  std::string file;
  std::vector<std::string> words;           ///< of the first line that is not blank
  std::array<std::vector<double>, 3> rows;  ///< empty from the first that is missing or faulty
  std::size_t widest_caption = 0;
};

bool is_whole(double number);

}  // namespace hornbeam
