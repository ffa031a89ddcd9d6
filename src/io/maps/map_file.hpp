#pragma once

#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "core/units.hpp"
#include "elements/element_type.hpp"
#include "elements/map_notes.hpp"

namespace hornbeam {

/// For each role that is wanted, such as "z" or "ex_im", the name of its column or its number from 1.
using ColumnChoice = std::map<std::string, std::string>;

struct MapFile {
  std::variant<AxisTable, std::shared_ptr<const FieldGrid>> content;
  std::optional<Dimension> dimension{};  ///< of a table along the axis, where the file or the choice tells
  MapNotes notes{};
  bool took_unit = false;  ///< whether the content depends on read_map_file's `static_unit`
};

/// The keys that a ColumnChoice may have.
std::vector<std::string_view> column_roles();

/// Whether the file is a map that is more than columns: a FieldMesh, a T7 map, or a travelling-wave table or
/// 3D map of ASTRA. Any HDF5 file counts. Throws InputError.
bool has_own_layout(const std::filesystem::path& path, bool has_named_columns);

/// Reads any map that its content identifies. With no choice, the columns of a GDF file or text table are
/// recognised by name. `static_unit` is that of a static T7 map, which needs it, and `height` (m) that of a
/// planar one. Throws InputError.
MapFile read_map_file(const std::filesystem::path& path, const ColumnChoice& choice,
                      const std::optional<Unit>& static_unit = {}, double height = 0);

}  // namespace hornbeam
