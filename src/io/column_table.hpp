#pragma once

#include <filesystem>
#include <optional>
#include <vector>

#include "core/dimension.hpp"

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

}  // namespace hornbeam
