#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "hornbeam/core/error.hpp"

// The tables of statistics that other programs print.
namespace hornbeam {

/// So many give back the bits of a number.
inline constexpr int all_digits = 17;

/// Half a unit in the last of so many significant digits.
double rounding_error(double value, int digits);

struct PrintedTable {
  std::vector<std::string> names{};  ///< the words of the last line above the numbers, if there is one
  std::vector<std::vector<double>> columns{};  ///< equally long, and not always finite
  int digits = all_digits;                     ///< the most that any number has, but at least four
  std::vector<int> lines{};                    ///< of each row
};

/// Blanks, commas or semicolons part the columns. Titles and lines of a name and a value may stand above and
/// below the rows. Throws InputError, also for a second table.
PrintedTable read_printed_table(const std::filesystem::path& path);

/// The `names` of that table, from the start of the file alone. Throws InputError if it is not text.
std::vector<std::string> read_printed_names(const std::filesystem::path& path);

}  // namespace hornbeam
