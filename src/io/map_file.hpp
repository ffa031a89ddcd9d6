#pragma once

#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "elements/element_type.hpp"

namespace hornbeam {

/// For each role that is wanted, such as "z" or "ex_im", the name of its column or its number from 1.
using ColumnChoice = std::map<std::string, std::string>;

struct MapFile {
  std::variant<AxisTable, std::shared_ptr<const FieldGrid>> content;
  std::optional<Dimension> dimension;  ///< of a table along the axis, where the file or the choice tells
};

/// The keys that a ColumnChoice may have.
std::vector<std::string_view> column_roles();

/// Reads a GDF file or a text table. With no choice, columns are recognised by name. Throws InputError.
MapFile read_map_file(const std::filesystem::path& path, const ColumnChoice& choice);

}  // namespace hornbeam
