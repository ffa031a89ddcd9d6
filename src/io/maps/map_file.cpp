#include "io/maps/map_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <utility>

#include "io/gdf.hpp"
#include "io/hdf5/hdf5.hpp"
#include "io/maps/astra_grid.hpp"
#include "io/maps/astra_table.hpp"
#include "io/maps/field_mesh.hpp"
#include "io/maps/grid_rows.hpp"
#include "io/maps/map_columns.hpp"
#include "io/maps/t7_map.hpp"
#include "io/text/column_table.hpp"
#include "io/text/number_rows.hpp"
#include "io/text/text_table.hpp"

namespace hornbeam {
namespace {

MapFile read_two_columns(const std::filesystem::path& path) {
  ColumnTable table = read_column_table(path);
  if (table.argument_dimension.value_or(dimension::length) != dimension::length) {
    throw InputError({path.string()}, "the table's first column is not a length",
                     "Its first column must be z.");
  }
  return {AxisTable{std::move(table.argument), std::move(table.value)}, table.value_dimension};
}

bool same_meaning(const ColumnRole& a, const ColumnRole& b) {
  if (!a.component || !b.component) {
    return !a.component && !b.component && a.direction == b.direction;
  }
  const auto real_and_imaginary = [](const ColumnRole& first, const ColumnRole& second) {
    return first.component->part == ComplexPart::real && second.component->part == ComplexPart::imaginary;
  };
  return a.component->quantity == b.component->quantity && a.direction == b.direction &&
         !real_and_imaginary(a, b) && !real_and_imaginary(b, a);
}

void check_roles(const std::vector<MapColumn>& columns, const SourceLocation& where) {
  for (std::size_t i = 0; i < columns.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      const ColumnRole& a = *columns[j].role;
      const ColumnRole& b = *columns[i].role;
      if (same_meaning(a, b) || (a.geometry && b.geometry && a.geometry != b.geometry)) {
        throw InputError(where, fmt::format("a map cannot have both '{}' and '{}'", a.name, b.name),
                         "In 'columns', name each component once, or as _re and _im; and all of them in x, y "
                         "and z or in r, phi and z.");
      }
    }
  }
}

MapFile along_axis(const GridRows& rows, const SourceLocation& where) {
  const GridComponent& component = rows.components.front();
  if (component.quantity == GridQuantity::flag ||
      std::ranges::any_of(rows.components, [&](const GridComponent& other) {
        return other.quantity != component.quantity || other.direction != 2;
      })) {
    throw InputError(where, "a map with z as its only coordinate holds either Ez or Bz",
                     "Name just that in 'columns', or add the other coordinates.");
  }
  const std::vector<double>& z = rows.coordinates[2];
  std::vector<std::size_t> order(z.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t row) { return z[row]; });
  AxisTable table;
  for (const std::size_t row : order) {
    if (!table.z.empty() && table.z.back() == z[row]) {
      throw InputError(where, fmt::format("row {} of the map repeats z = {} m", row + 1, z[row]),
                       "Give each point once, or name the other coordinates in 'columns'.");
    }
    table.z.push_back(z[row]);
    for (std::size_t k = 0; k < rows.components.size(); ++k) {
      (rows.components[k].part == ComplexPart::imaginary ? table.imaginary : table.value)
          .push_back(rows.values[k][row]);
    }
  }
  table.value.resize(table.z.size());
  return {std::move(table), component.quantity == GridQuantity::electric ? dimension::electric_field
                                                                         : dimension::magnetic_field};
}

[[noreturn]] void refuse_height(const std::filesystem::path& path) {
  throw InputError({path.string()}, "this is not a planar map, whose columns have x and z but no y",
                   "Leave 'height' out, or check 'columns'.");
}

MapFile read_column_map(const std::filesystem::path& path, const ColumnChoice& choice, double height) {
  if (height == 0 && choice.empty() && !is_gdf_file(path) &&
      read_text_table(path, single_rank()).columns.size() <= 2) {
    return read_two_columns(path);
  }
  const SourceLocation where{path.string()};
  std::vector<MapColumn> columns = read_map_columns(path, choice);
  check_roles(columns, where);
  GridRows rows;
  for (auto& [role, values] : columns) {
    rows.geometry = role->geometry.value_or(rows.geometry);
    if (role->component) {
      rows.components.push_back(*role->component);
      rows.values.push_back(std::move(values));
    } else {
      rows.coordinates[role->direction] = std::move(values);
    }
  }
  const auto has = [&](std::size_t axis) { return !rows.coordinates[axis].empty(); };
  const bool is_planar = has(0) && !has(1) && rows.geometry == GridGeometry::cartesian;
  if (height > 0 && !is_planar) {
    refuse_height(path);
  }
  rows.height = height;
  const bool is_grid = has(0) && (!is_planar || height > 0);
  if (!has(2) || (!is_grid && (has(0) || has(1))) || rows.components.empty() ||
      rows.components.size() > FieldGrid::most_components) {
    throw InputError(where, "these columns do not make a map",
                     "It needs z, or r and z, or x, y and z, or x, z and the key 'height'; and either fields "
                     "or a flag. See 'columns'.");
  }
  return is_grid ? MapFile{assemble_grid(rows, where), std::nullopt} : along_axis(rows, where);
}

}  // namespace

bool has_own_layout(const std::filesystem::path& path, bool has_named_columns) {
  if (is_gdf_file(path) || hdf5::is_hdf5_file(path)) {
    return !is_gdf_file(path);
  }
  const LeadingRows start(path);
  // A table of three columns may happen to start as a static T7 map does, but it keeps that width.
  if (has_named_columns && std::ranges::all_of(start.rows, [](const auto& row) { return row.size() == 3; })) {
    return false;
  }
  return (!has_named_columns && is_astra_grid(path)) || is_travelling_wave_table(start) || is_t7_map(start);
}

MapFile read_map_file(const std::filesystem::path& path, const ColumnChoice& choice,
                      const std::optional<Unit>& static_unit, double height) {
  if (!has_own_layout(path, !choice.empty())) {
    return read_column_map(path, choice, height);
  }
  if (height > 0) {
    refuse_height(path);
  }
  if (!choice.empty()) {
    throw InputError({path.string()}, "this format has no columns to choose", "Leave 'columns' out.");
  }
  if (hdf5::is_hdf5_file(path)) {
    return read_field_mesh(path);
  }
  if (is_astra_grid(path)) {
    return read_astra_grid(path);
  }
  return is_t7_map(LeadingRows(path)) ? read_t7_map(path, static_unit) : read_travelling_wave_table(path);
}

}  // namespace hornbeam
