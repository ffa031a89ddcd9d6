#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "cli/convert.hpp"
#include "core/expression.hpp"
#include "io/gdf.hpp"
#include "io/maps/astra_table.hpp"
#include "io/maps/field_mesh.hpp"
#include "io/maps/map_table.hpp"
#include "io/results/csv.hpp"
#include "io/text/table_header.hpp"

namespace hornbeam::cli {
namespace {

/// Names must survive both formats, and stay text in a spreadsheet.
void check_map_columns(const std::vector<NamedColumn>& columns, const SourceLocation& where) {
  for (const NamedColumn& column : columns) {
    const std::string& name = column.name;
    if (name.empty() || name.size() > GdfWriter::longest_name || name.find_first_of("=+-@") == 0 ||
        name.find_first_of(" \t\r\n,;\"") != std::string::npos ||
        std::ranges::count(columns, name, &NamedColumn::name) > 1) {
      throw InputError(
          where, fmt::format("'{}' cannot be the name of a column", name),
          fmt::format("Give each a plain name of its own, of up to {} characters, with --columns.",
                      GdfWriter::longest_name));
    }
    if (column.values.size() != columns.front().values.size()) {
      throw InputError(where,
                       fmt::format("the columns {} and {} differ in length", columns.front().name, name),
                       "Give a map with one row for each point.");
    }
  }
}

std::vector<NamedColumn> read_map_columns(const ConvertArguments& arguments) {
  if (!is_gdf_file(arguments.input)) {
    return name_columns(read_text_table(arguments.input, single_rank()), arguments.columns);
  }
  std::vector<NamedColumn> columns = read_gdf_columns(arguments.input).columns;
  if (!arguments.columns.empty() && arguments.columns.size() != columns.size()) {
    throw InputError({"--columns"}, fmt::format("the file has {} columns", columns.size()),
                     "Name each of them.");
  }
  for (std::size_t i = 0; i < arguments.columns.size(); ++i) {
    columns[i].name = arguments.columns[i];
  }
  return columns;
}

std::optional<Unit> chosen_unit(const ConvertArguments& arguments) {
  if (!arguments.unit) {
    return std::nullopt;
  }
  const auto unit = parse_column_unit(*arguments.unit);
  if (!unit ||
      (unit->dimension != dimension::electric_field && unit->dimension != dimension::magnetic_field)) {
    throw InputError({"--unit"}, fmt::format("'{:.40}' is not the unit of a field", *arguments.unit),
                     "Give G for Poisson's magnetic maps, and V/cm or V/m for an electric one.");
  }
  return unit;
}

void refuse_unit(const ConvertArguments& arguments) {
  if (arguments.unit) {
    throw InputError({"--unit"}, "this is for static T7 maps", "Leave it out.");
  }
}

bool is_columns(const ConvertArguments& arguments) {
  return !has_own_layout(arguments.input, !arguments.columns.empty());
}

/// The map as a deck would read it.
MapFile read_whole_map(const ConvertArguments& arguments) {
  std::vector<std::string> names = arguments.columns;
  if (is_columns(arguments)) {
    // A deck leaves it to `field` what the second of two columns holds. Here its name has to say.
    if (const auto columns = read_map_columns(arguments); columns.size() == 2) {
      names = {columns[0].name, columns[1].name};
    }
  }
  ColumnChoice choice;
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (!choice.emplace(names[i], std::to_string(i + 1)).second) {
      throw InputError({arguments.input}, fmt::format("two columns are called '{}'", names[i]),
                       "Name each once, with --columns.");
    }
  }
  MapFile map = read_map_file(arguments.input, choice, chosen_unit(arguments));
  if (!map.took_unit) {
    refuse_unit(arguments);
  }
  return map;
}

void tell_of_lost_notes(const MapNotes& notes) {
  if (notes.frequency) {
    fmt::print(stderr, "Notice: this format holds no frequency; give the element 'frequency: {} Hz'\n",
               *notes.frequency);
  }
  if (notes.phase != 0) {
    fmt::print(stderr, "Notice: this format holds no phase; add {} rad to the element's\n", notes.phase);
  }
}

std::string convert_to_mesh(const ConvertArguments& arguments) {
  MapFile map = read_whole_map(arguments);
  if (arguments.frequency) {
    map.notes.frequency = parse_quantity(*arguments.frequency, dimension::frequency, "--frequency");
    if (!(*map.notes.frequency > 0)) {
      throw InputError({"--frequency"}, "the frequency is not positive", "Leave it out for a static map.");
    }
  }
  write_field_mesh(arguments.output, map, {arguments.input});
  return map.notes.frequency ? "a FieldMesh of " + format_quantity(*map.notes.frequency, dimension::frequency)
                             : "a static FieldMesh";
}

std::string convert_to_astra_table(const ConvertArguments& arguments) {
  const MapFile map = read_whole_map(arguments);
  const auto* table = std::get_if<AxisTable>(&map.content);
  if (table == nullptr) {
    throw InputError({arguments.input}, "an ASTRA table holds only the field on the axis, and this is a grid",
                     "Write text, GDF or a FieldMesh.");
  }
  if (!table->imaginary.empty()) {
    throw InputError({arguments.input}, "an ASTRA table is real, and this map is complex",
                     "Write text, GDF or a FieldMesh.");
  }
  tell_of_lost_notes(map.notes);
  write_astra_table(arguments.output, *table, map.notes.period);
  return fmt::format("an ASTRA table of {} rows", table->z.size());
}

std::vector<NamedColumn> columns_to_write(const ConvertArguments& arguments) {
  if (is_columns(arguments)) {
    refuse_unit(arguments);
    return read_map_columns(arguments);
  }
  const MapFile map = read_whole_map(arguments);
  tell_of_lost_notes(map.notes);
  if (map.notes.period) {
    fmt::print(
        stderr,
        "Notice: this format cannot say which cells repeat, so a deck would take it for a standing wave\n");
  }
  return columns_of(map);
}

}  // namespace

std::string convert_map(const ConvertArguments& arguments, DataFormat format) {
  if (arguments.has_particle_options()) {
    throw InputError({arguments.input}, "this is a map, and the options given are for particles",
                     "Leave them out.");
  }
  if (format == DataFormat::openpmd) {
    return convert_to_mesh(arguments);
  }
  if (arguments.frequency) {
    throw InputError({"--frequency"}, "only a FieldMesh holds a frequency",
                     "Leave it out, or name a .h5 file.");
  }
  if (format == DataFormat::astra) {
    return convert_to_astra_table(arguments);
  }
  const std::vector<NamedColumn> columns = columns_to_write(arguments);
  check_map_columns(columns, {arguments.input});
  if (format == DataFormat::gdf) {
    write_gdf_columns(arguments.output, columns);
  } else {
    write_columns(arguments.output, columns, format == DataFormat::csv ? ',' : ' ');
  }
  std::vector<std::string> names(columns.size());
  std::ranges::transform(columns, names.begin(), &NamedColumn::name);
  return fmt::format("a table of {} rows ({})", columns.front().values.size(), fmt::join(names, " "));
}

}  // namespace hornbeam::cli
