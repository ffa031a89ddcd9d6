#include "io/results/printed_table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "io/text/text_fields.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam {
namespace {

constexpr int fewest_printed_digits = 4;  // gdf2a's default

int significant_digits(std::string_view number) {
  const std::string_view mantissa = number.substr(0, number.find_first_of("eEdD"));
  const std::string_view digits =
      mantissa.substr(std::min(mantissa.find_first_of("123456789"), mantissa.size()));
  // Fortran leaves the letter out of an exponent with three digits.
  return static_cast<int>(std::ranges::count_if(digits.substr(0, digits.find_first_of("+-")), is_digit));
}

/// Gives the lines that hold anything, as fields.
class PrintedLines {
 public:
  explicit PrintedLines(const std::filesystem::path& path) : reader_(path) {}

  bool next() {
    for (fields_.clear(); fields_.empty();) {
      const auto raw = reader_.next();
      if (!raw) {
        return false;
      }
      line_ = trim(*raw);
      const std::string_view text = without_trailing_comment(line_);
      split_fields(text, detect_separator(text), fields_);
    }
    return true;
  }

  /// A damaged row is mostly numbers, and so does not pass for a title.
  [[nodiscard]] bool is_row() const {
    const auto is_number = [](std::string_view field) {
      return looks_numeric(field) || parse_any_number(field);
    };
    return !is_remark() && 2 * std::ranges::count_if(fields_, is_number) > std::ssize(fields_);
  }
  [[nodiscard]] bool is_remark() const { return is_comment(line_); }

  /// Stops on the first row. Without one there are no names.
  std::vector<std::string> names_above_rows() {
    std::vector<std::string> names;
    for (bool has_plain = false; next() && !is_row();) {
      if (!is_remark() || !has_plain) {
        names.assign(fields_.begin(), fields_.end());
        names.front().erase(0, names.front().find_first_not_of("#%! "));
        std::erase(names, "");
      }
      has_plain = has_plain || !is_remark();
    }
    return fields_.empty() ? std::vector<std::string>() : names;
  }

  [[nodiscard]] const std::vector<std::string_view>& fields() const { return fields_; }
  [[nodiscard]] const SourceLocation& where() const { return reader_.where(); }

 private:
  LineReader reader_;
  std::string_view line_;
  std::vector<std::string_view> fields_;
};

void add_printed_row(const PrintedLines& lines, PrintedTable& table) {
  const std::vector<std::string_view>& fields = lines.fields();
  if (fields.size() != table.columns.size()) {
    throw InputError(
        lines.where(),
        fmt::format("the row has {} numbers, but the first has {}", fields.size(), table.columns.size()),
        "Correct the row, or remove it if the program was stopped while it wrote it.");
  }
  for (std::size_t i = 0; i < fields.size(); ++i) {
    const auto number = parse_any_number(fields[i]);
    if (!number) {
      throw InputError(lines.where(), fmt::format("'{:.40}' is not a number", fields[i]),
                       "Correct it, or start the line with # to leave it out.");
    }
    table.columns[i].push_back(*number);
    table.digits = std::clamp(significant_digits(fields[i]), table.digits, all_digits);
  }
  table.lines.push_back(lines.where().line);
}

}  // namespace

double rounding_error(double value, int digits) {
  return digits >= all_digits || value == 0 || !std::isfinite(value)
             ? 0
             : 0.5 * std::pow(10, std::floor(std::log10(std::abs(value)) + 1e-12) + 1 - digits);
}

PrintedTable read_printed_table(const std::filesystem::path& path) {
  PrintedLines lines(path);
  PrintedTable table{.names = lines.names_above_rows(), .digits = fewest_printed_digits};
  table.columns.resize(lines.fields().size());
  std::optional<SourceLocation> end;
  for (bool has_line = !table.columns.empty(); has_line; has_line = lines.next()) {
    if (lines.is_row() && end) {
      throw InputError(*end, "this is not a row of numbers, but more rows follow",
                       "Correct it. If the file holds the tables of a scan, keep one of them.");
    }
    if (lines.is_row() || (!end && looks_numeric(lines.fields().front()))) {
      add_printed_row(lines, table);
    } else if (!lines.is_remark() && !end) {
      end = lines.where();
    }
  }
  return table;
}

std::vector<std::string> read_printed_names(const std::filesystem::path& path) {
  return PrintedLines(path).names_above_rows();
}

}  // namespace hornbeam
