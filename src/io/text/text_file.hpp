#pragma once

#include <cstddef>
#include <filesystem>
#include <fstream>
#include <optional>
#include <string>
#include <string_view>

#include "hornbeam/core/error.hpp"

namespace hornbeam {

/// Gives a text file line by line as UTF-8, holding only a small piece of it in memory. It takes UTF-8 and
/// UTF-16, with or without a byte-order mark, and Windows-1252; lines may end in LF, CRLF or CR.
/// Throws InputError for a file that cannot be read or is not text.
class LineReader {
 public:
  explicit LineReader(const std::filesystem::path& path);

  /// The next line without its ending, valid until the next call.
  std::optional<std::string_view> next();

  /// Of the line that next() last gave.
  [[nodiscard]] int line_number() const { return where_.line; }
  [[nodiscard]] const SourceLocation& where() const { return where_; }

 private:
  enum class Encoding { unknown, bytes, utf16_little, utf16_big };

  bool read_chunk();
  void append_utf16(std::string_view bytes);
  std::string_view as_utf8(std::string_view line);

  std::ifstream stream_;
  SourceLocation where_;
  Encoding encoding_ = Encoding::unknown;
  char32_t high_surrogate_ = 0;
  std::string buffer_;
  std::size_t start_ = 0;  // of the next line in buffer_
  bool after_carriage_return_ = false;
  std::string recoded_;
};

/// A whole file through LineReader, with LF endings. Throws InputError beyond `max_bytes`.
std::string read_text_file(const std::filesystem::path& path, std::size_t max_bytes);

bool is_utf8(std::string_view text);

std::string_view trim(std::string_view text);

/// Changes ASCII letters only, in any locale.
std::string to_lower(std::string_view text);

}  // namespace hornbeam
