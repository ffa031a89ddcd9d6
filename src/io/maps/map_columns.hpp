#pragma once

#include <optional>
#include <string>
#include <vector>

#include "elements/field_grid.hpp"
#include "hornbeam/core/error.hpp"
#include "io/maps/map_file.hpp"

namespace hornbeam {

/// What a column of a map means.
struct ColumnRole {
  std::string name;
  std::size_t direction = 0;
  std::optional<GridGeometry> geometry{};    ///< unset if it fits both
  std::optional<GridComponent> component{};  ///< unset for a coordinate
  Dimension dimension = dimension::length;
  double factor = 1;  ///< from SI to the grid's unit: H becomes B
};

struct MapColumn {
  const ColumnRole* role = nullptr;
  std::vector<double> values;  ///< finite, in the grid's unit
};

/// The chosen or recognised columns of a GDF file or text table, equally long. Throws InputError.
std::vector<MapColumn> read_map_columns(const std::filesystem::path& path, const ColumnChoice& choice);

}  // namespace hornbeam
