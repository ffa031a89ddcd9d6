#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "core/dimension.hpp"
#include "hornbeam/core/error.hpp"

namespace hornbeam {

/// A function given as two columns of a text file: a field along z, or a tabulated density.
struct ColumnTable {
  std::vector<double> argument;  ///< strictly ascending
  std::vector<double> value;
  /// Set where the header gives that column a unit; its numbers are then converted to SI.
  std::optional<Dimension> argument_dimension;
  std::optional<Dimension> value_dimension;
};

/// Throws InputError.
ColumnTable read_column_table(const std::filesystem::path& path);

/// Converts `numbers` to SI if `unit_text` is a unit, and gives its dimension. Throws InputError.
std::optional<Dimension> convert_column(std::vector<double>& numbers, const std::string& unit_text,
                                        const SourceLocation& where);

}  // namespace hornbeam
