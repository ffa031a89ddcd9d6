#include "io/maps/map_columns.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/constants.hpp"
#include "io/gdf.hpp"
#include "io/text/table_header.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam {
namespace {

void add_field_roles(std::vector<ColumnRole>& roles, const ColumnRole& axis) {
  constexpr Dimension field_strength{.length = -1, .time = -1, .charge = 1};
  for (const auto& [suffix, part] :
       {std::pair{"", ComplexPart::unstated}, {"_re", ComplexPart::real}, {"_im", ComplexPart::imaginary}}) {
    const auto add = [&, ending = suffix, kind = part](const char* letter, GridQuantity quantity,
                                                       const Dimension& unit, double factor) {
      roles.push_back({letter + axis.name + ending, axis.direction, axis.geometry,
                       GridComponent{quantity, axis.direction, kind}, unit, factor});
    };
    add("e", GridQuantity::electric, dimension::electric_field, 1);
    add("b", GridQuantity::magnetic, dimension::magnetic_field, 1);
    add("h", GridQuantity::magnetic, field_strength, constants::vacuum_permeability);
  }
}

const std::vector<ColumnRole>& all_roles() {
  static const std::vector<ColumnRole> table = [] {
    const std::vector<ColumnRole> coordinates{{"x", 0, GridGeometry::cartesian},
                                              {"y", 1, GridGeometry::cartesian},
                                              {"r", 0, GridGeometry::cylindrical},
                                              {"z", 2}};
    std::vector<ColumnRole> roles = coordinates;
    for (const ColumnRole& axis : coordinates) {
      add_field_roles(roles, axis);
    }
    add_field_roles(roles, {"phi", 1, GridGeometry::cylindrical});
    roles.push_back({"flag", 0, {}, GridComponent{GridQuantity::flag}, dimension::none});
    return roles;
  }();
  return table;
}

/// "ExRe" and "ex_re" are one name.
std::string folded(std::string_view name) {
  std::string text = to_lower(name);
  std::erase_if(text, [](char c) { return c == '_' || c == ' '; });
  return text;
}

const ColumnRole* role_named(std::string_view name) {
  const std::string wanted = folded(name);
  const auto found =
      std::ranges::find_if(all_roles(), [&](const ColumnRole& role) { return folded(role.name) == wanted; });
  return found == all_roles().end() ? nullptr : &*found;
}

struct FileColumns {
  SourceLocation where;
  bool is_gdf = false;
  std::vector<std::string> names{};  ///< empty without a header
  std::vector<std::string> units{};
  std::vector<std::vector<double>> values{};
};

FileColumns read_gdf(const std::filesystem::path& path) {
  GdfColumns gdf = read_gdf_columns(path);
  FileColumns file{gdf.where, true};
  for (GdfColumn& column : gdf.columns) {
    file.names.push_back(column.name);
    file.values.push_back(std::move(column.values));
  }
  return file;
}

FileColumns read_text(const std::filesystem::path& path, const ColumnChoice& choice) {
  TextTable text = read_text_table(path, single_rank());
  const auto header = find_header(text, [&](std::string_view name) {
    return role_named(name) != nullptr || std::ranges::any_of(choice, [&](const auto& entry) {
             return folded(entry.second) == folded(name);
           });
  });
  FileColumns file{.where = {text.file}, .values = std::move(text.columns)};
  if (header) {
    for (const ColumnLabel& label : header->labels) {
      file.names.push_back(label.name);
      file.units.push_back(label.unit);
    }
  }
  return file;
}

std::string describe_columns(const FileColumns& file) {
  return file.names.empty() ? fmt::format("The file has {} columns and no header.", file.values.size())
                            : fmt::format("The file has: {}.", fmt::join(file.names, ", "));
}

std::size_t find_column(const FileColumns& file, const std::string& wanted) {
  for (const bool exact : {true, false}) {
    const auto fits = [&](const std::string& name) {
      return exact ? name == wanted : folded(name) == folded(wanted);
    };
    if (std::ranges::count_if(file.names, fits) == 1) {
      return static_cast<std::size_t>(std::ranges::find_if(file.names, fits) - file.names.begin());
    }
  }
  for (std::size_t i = 0; i < file.values.size(); ++i) {
    if (wanted == std::to_string(i + 1)) {
      return i;
    }
  }
  throw InputError(file.where, fmt::format("the map has no single column '{:.80}'", wanted),
                   describe_columns(file) + " Give a name, or a number from 1.");
}

double unit_scale(const FileColumns& file, std::size_t index, const ColumnRole& role) {
  if (file.units.empty() || file.units[index].empty() || role.dimension == dimension::none) {
    return 1;
  }
  const auto unit = parse_column_unit(file.units[index]);
  if (!unit || unit->dimension != role.dimension) {
    throw InputError(
        file.where,
        fmt::format("the unit '{}' of column {} does not fit '{}'", file.units[index], index + 1, role.name),
        fmt::format("Use a unit such as {}, or check 'columns'.", base_unit(role.dimension)));
  }
  return unit->scale;
}

MapColumn take_column(const FileColumns& file, std::size_t index, const ColumnRole& role) {
  MapColumn column{&role, file.values[index]};
  const double scale = role.factor * unit_scale(file, index, role);
  for (std::size_t row = 0; row < column.values.size(); ++row) {
    column.values[row] *= scale;
    if (!std::isfinite(column.values[row])) {
      throw InputError(file.where, fmt::format("'{}' is not finite in row {}", role.name, row + 1),
                       "Write 0 where there is no field.");
    }
  }
  return column;
}

/// Passing over a column is safe only if it is known to add nothing: a magnitude or a potential.
std::vector<MapColumn> recognise_columns(const FileColumns& file) {
  std::vector<MapColumn> columns;
  for (std::size_t i = 0; i < file.values.size(); ++i) {
    const std::string name = file.names.empty() ? "" : folded(file.names[i]);
    // GPT's converters call the azimuthal field H, but store it in tesla.
    if (const ColumnRole* role = role_named(file.is_gdf && name == "h" ? "bphi" : name)) {
      columns.push_back(take_column(file, i, *role));
    } else if (!name.starts_with('|') && name != "v" && name != "a") {
      throw InputError(
          file.where, fmt::format("it is not clear what column {} of the map holds", i + 1),
          describe_columns(file) + " Name those to read, as in 'columns: {r: 1, z: 2, er: Er, ez: Ez}'.");
    }
  }
  return columns;
}

}  // namespace

std::vector<std::string_view> column_roles() {
  std::vector<std::string_view> names;
  std::ranges::transform(all_roles(), std::back_inserter(names),
                         [](const ColumnRole& role) { return std::string_view(role.name); });
  return names;
}

std::vector<MapColumn> read_map_columns(const std::filesystem::path& path, const ColumnChoice& choice) {
  const FileColumns file = is_gdf_file(path) ? read_gdf(path) : read_text(path, choice);
  std::vector<MapColumn> columns = choice.empty() ? recognise_columns(file) : std::vector<MapColumn>{};
  for (const auto& [role, name] : choice) {
    if (role_named(role) == nullptr) {
      throw InputError(file.where, fmt::format("it is not clear what the column '{:.40}' holds", role),
                       "Use names such as r, z, Er, Bphi or Ez_im.");
    }
    columns.push_back(take_column(file, find_column(file, name), *role_named(role)));
  }
  for (const MapColumn& column : columns) {
    if (column.values.size() != columns.front().values.size()) {
      throw InputError(
          file.where,
          fmt::format("'{}' and '{}' differ in length", columns.front().role->name, column.role->name),
          "A map has one row for each point.");
    }
  }
  return columns;
}

}  // namespace hornbeam
