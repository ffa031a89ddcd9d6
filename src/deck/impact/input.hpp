#pragma once

#include <array>
#include <cstddef>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "deck/findings.hpp"

// ImpactT.in as it is written: nine lines of header, and then one line for each element or command.
namespace hornbeam::impact {

inline constexpr std::size_t header_lines = 9;
inline constexpr int bend_type = 4;
inline constexpr int stop_type = -99;

/// Its values go by the names of IMPACT-T's manual, in any letter case.
class Header {
 public:
  static const std::vector<std::string_view>& names();
  /// As names() spells it.
  static std::optional<std::string_view> find_name(std::string_view word);

  /// Takes line `index`, counted from 0. Throws InputError.
  void read_line(std::size_t index, std::string_view text, const SourceLocation& where);
  void set(std::string_view name, double value, const SourceLocation& where);

  [[nodiscard]] bool is_complete() const { return lines_read_ == header_lines; }
  [[nodiscard]] double operator[](std::string_view name) const { return entries_[index_of(name)].value; }
  [[nodiscard]] const SourceLocation& where(std::string_view name) const {
    return entries_[index_of(name)].where;
  }

  /// Throws an InputError that starts with the name and its value.
  [[noreturn]] void fail(std::string_view name, const std::string& cause, const std::string& remedy) const;
  /// Throws InputError unless the value is above zero.
  [[nodiscard]] double positive(std::string_view name) const;

 private:
  struct Entry {
    double value = 0;
    SourceLocation where;
  };

  static std::size_t index_of(std::string_view name);

  std::vector<Entry> entries_ = std::vector<Entry>(names().size());
  std::size_t lines_read_ = 0;
};

/// An element, or a command if its type is negative.
struct Line {
  SourceLocation where;
  std::string label;    ///< from a comment `!name:`, as written
  double length = 0;    ///< m
  double segments = 0;  ///< Bnseg
  int type = 0;
  std::vector<double> values;

  /// V1, V2 and so on. Those left out are 0.
  [[nodiscard]] double v(std::size_t number) const {
    return number <= values.size() ? values[number - 1] : 0;
  }
  [[nodiscard]] double end() const { return v(1) + length; }

  /// Throws InputError.
  [[noreturn]] void fail(const std::string& cause, const std::string& remedy) const;
};

struct Input {
  Header header;
  std::vector<Line> lines;  ///< up to the first of type -99
  bool has_all_lines = true;
};

/// Whether these lines, of which none is blank, begin as an ImpactT.in does.
bool starts_like_input(std::string_view text);

/// A line that is at fault goes to `findings` and is left out. Throws InputError if the file cannot be read.
Input read_input(const std::filesystem::path& path, Findings& findings);
Header read_header(const std::filesystem::path& path, Findings& findings);

}  // namespace hornbeam::impact
