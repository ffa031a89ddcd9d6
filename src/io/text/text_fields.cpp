#include "io/text/text_fields.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <memory>
#include <string>

#include "io/text/text_file.hpp"

namespace hornbeam {
namespace {

/// A spreadsheet's failed cell must not pass for a comment.
bool is_failed_cell(std::string_view text) {
  constexpr std::array marks{"#N/A", "#DIV/0", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!"};
  return std::ranges::any_of(marks, [&](const char* mark) { return text.starts_with(mark); });
}

bool is_row_of_numbers(std::string_view text) {
  const std::vector<std::string> words = split_words(text);
  return !words.empty() && std::ranges::all_of(words, [](const std::string& word) {
    return parse_any_number(word).has_value();
  });
}

/// The slash of a unit, a date or a fraction ends nothing.
std::string_view before_closing_slash(std::string_view line) {
  const auto slash = line.find('/');
  if (slash == std::string_view::npos || !is_row_of_numbers(line.substr(0, slash))) {
    return line;
  }
  const std::string_view remark = line.substr(slash + 1);
  const bool is_within_word = !is_blank(line[slash - 1]) &&
                              std::ranges::any_of(remark.substr(0, remark.find_first_of(" \t")), is_digit);
  return is_within_word || is_row_of_numbers(remark) ? line : line.substr(0, slash);
}

}  // namespace

bool looks_numeric(std::string_view field) {
  const auto start = field.find_first_not_of("+-.'\"([\u2013\u2014");
  return (start != std::string_view::npos && is_digit(field[start])) || is_failed_cell(field);
}

bool is_comment(std::string_view line) {
  return (line.starts_with('#') && !is_failed_cell(line)) || line.starts_with('%') || line.starts_with('!') ||
         line.starts_with("//") || line.starts_with("\"#");
}

std::string_view without_trailing_comment(std::string_view line) {
  const auto mark = std::min(line.find('#'), line.find('!'));
  const bool has_comment =
      mark != std::string_view::npos && mark > 0 && is_blank(line[mark - 1]) && is_comment(line.substr(mark));
  return before_closing_slash(has_comment ? line.substr(0, mark) : line);
}

char detect_separator(std::string_view line) {
  if (line.find(';') != std::string_view::npos) {
    return ';';
  }
  std::vector<std::string_view> fields;
  split_fields(line, ',', fields);
  const bool blanks =
      std::ranges::any_of(fields, [](auto field) { return std::ranges::any_of(field, is_blank); });
  return blanks || line.find(',') == std::string_view::npos ? ' ' : ',';
}

void split_fields(std::string_view line, char separator, std::vector<std::string_view>& fields) {
  fields.clear();
  const char other_separator = separator == ' ' ? '\t' : separator;
  for (std::size_t start = 0, end = 0; start <= line.size(); start = end + 1) {
    bool quoted = false;
    for (end = start;
         end < line.size() && (quoted || (line[end] != separator && line[end] != other_separator)); ++end) {
      quoted = quoted != (line[end] == '"');
    }
    std::string_view field = trim(line.substr(start, end - start));
    if (field.empty() && separator == ' ') {
      continue;
    }
    if (field.size() >= 2 && field.front() == '"' && field.back() == '"') {
      field = trim(field.substr(1, field.size() - 2));
    }
    fields.push_back(field);
  }
  while (!fields.empty() && fields.back().empty()) {
    fields.pop_back();
  }
}

std::vector<std::string> split_words(std::string_view line) {
  std::string text(line);
  std::ranges::replace_if(text, [](char c) { return c == ',' || c == ';'; }, ' ');
  std::vector<std::string_view> words;
  split_fields(text, ' ', words);
  return {words.begin(), words.end()};
}

std::optional<double> parse_plain_number(std::string_view text) {
  double value = 0;
  const char* const first = std::to_address(text.begin());
  const auto [end, error] = std::from_chars(first, first + text.size(), value);
  return error == std::errc() && end == first + text.size() ? std::optional(value) : std::nullopt;
}

std::optional<double> parse_any_number(std::string_view text) {
  if (const auto value = parse_plain_number(text)) {
    return value;
  }
  std::string plain(text.starts_with('+') && !text.starts_with("+-") ? text.substr(1) : text);
  for (const std::string_view dash : {"\u2212", "\u2013"}) {
    // A number has two signs at most. Later in it, a word processor's dash would mark a range.
    for (int sign = 0; sign < 2; ++sign) {
      if (const auto at = plain.find(dash);
          at != std::string_view::npos && (at == 0 || !is_digit(plain[at - 1]))) {
        plain.replace(at, dash.size(), "-");
      }
    }
  }
  std::ranges::replace(plain, ',', '.');
  std::ranges::replace_if(plain, [](char c) { return c == 'D' || c == 'd'; }, 'e');
  const auto sign = plain.find_last_of("+-");
  if (sign != std::string_view::npos && sign + 4 == plain.size() && plain.find('.') < sign &&
      is_digit(plain[sign - 1])) {
    plain.insert(sign, "e");
  }
  return parse_plain_number(plain);
}

}  // namespace hornbeam
