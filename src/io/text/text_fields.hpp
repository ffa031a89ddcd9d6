#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

// One line of a text file of numbers.
namespace hornbeam {

inline bool is_digit(char c) { return c >= '0' && c <= '9'; }
inline bool is_blank(char c) { return c == ' ' || c == '\t'; }

bool is_comment(std::string_view line);
/// Such a comment starts with # or !, or with the slash that ends a row of Fortran's list input.
std::string_view without_trailing_comment(std::string_view line);

/// In "1,5 2,5" the blank separates and the commas are decimal marks; in "1.5, 2.5" the comma separates.
char detect_separator(std::string_view line);

/// Splits at `separator` outside double quotes, or at runs of blanks if it is ' '. Fields lose their quotes
/// and outer blanks, and empty ones at the end are dropped.
void split_fields(std::string_view line, char separator, std::vector<std::string_view>& fields);

/// The words of a title, which blanks, commas and semicolons separate alike.
std::vector<std::string> split_words(std::string_view line);

/// Whether a number, sound or not, starts the field, after any signs, dashes, quotes and brackets.
bool looks_numeric(std::string_view field);

/// As C writes it.
std::optional<double> parse_plain_number(std::string_view text);

/// Also takes a plus sign, a typeset minus, a decimal comma, and Fortran's 1.5D+03 and 1.5-100.
std::optional<double> parse_any_number(std::string_view text);

}  // namespace hornbeam
