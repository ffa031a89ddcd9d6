#include <algorithm>
#include <memory>
#include <string>

#include "elements/axis_map.hpp"
#include "elements/axis_profile.hpp"
#include "elements/grid_field.hpp"
#include "elements/parameters.hpp"
#include "elements/table_ends.hpp"
#include "elements/travelling_wave_map.hpp"

namespace hornbeam {
namespace {

void check_units(const ParameterValues& values, bool electric) {
  for (const std::string name : {"file", "peak"}) {
    const auto written = values.written_dimensions.find(name);
    if (written == values.written_dimensions.end() || written->second == dimension::none) {
      continue;
    }
    if (written->second != (electric ? dimension::electric_field : dimension::magnetic_field)) {
      throw ParameterError(
          name, "the unit of '" + name + "' does not fit 'field: " + (electric ? "electric'" : "magnetic'"),
          electric ? "Use a unit such as MV/m, or write 'field: magnetic'."
                   : "Use a unit such as T, or write 'field: electric'.");
    }
  }
}

double scale_of(const ParameterValues& values, double stored_peak) {
  if (!values.has("peak")) {
    return values.get_or("scale", 1);
  }
  if (values.has("scale")) {
    throw ParameterError("peak", "'peak' and 'scale' both set the map's strength", "Give only one of them.");
  }
  if (stored_peak == 0) {
    throw ParameterError("peak", "the map is zero everywhere on the axis, so it has no peak to scale",
                         "Check the file, or leave out 'peak'.");
  }
  return values.get("peak") / stored_peak;
}

void refuse(const ParameterValues& values, const std::string& name, const std::string& map) {
  if (values.has(name)) {
    throw ParameterError(name, map + " takes no '" + name + "'", "Leave it out.");
  }
}

void require_frequency(const ParameterValues& values) {
  if (!values.has("frequency")) {
    throw ParameterError("file", "the map is complex, but has no frequency", "Give 'frequency'.");
  }
}

bool has_edges(const ParameterValues& values, std::string_view kind) {
  return values.has("edges") && values.get<std::string>("edges") == kind;
}

/// What `field` says, or else the file.
bool is_electric(const ParameterValues& values, bool in_file) {
  return values.has("field") ? values.get<std::string>("field") == "electric" : in_file;
}

std::shared_ptr<const Element> build_from_axis(const ParameterValues& values, AxisTable table) {
  refuse(values, "wavenumber", "a map of the axis");
  const auto unit = values.written_dimensions.find("file");
  const bool has_unit = unit != values.written_dimensions.end() && unit->second != dimension::none;
  if (!values.has("field") && !has_unit) {
    throw ParameterError("field", "the key 'field' is missing, and the file does not say what it holds",
                         "Add 'field: electric' or 'field: magnetic'.");
  }
  const bool electric = is_electric(values, has_unit && unit->second == dimension::electric_field);
  check_units(values, electric);
  if (table.z.size() < 2) {
    throw ParameterError("file", "the map has fewer than two rows", "Give z and the field on each row.");
  }
  const double order = values.get_or("order", 3);
  if (order > 3) {
    throw ParameterError("order", "the expansion goes no further than third order", "Give 1, 2 or 3.");
  }
  const double scale = scale_of(values, peak_of(table));
  for (std::vector<double>* part : {&table.value, &table.imaginary}) {
    for (double& value : *part) {
      value *= scale;
    }
  }
  if (!table.imaginary.empty()) {
    require_frequency(values);
  }
  Oscillation oscillation = Oscillation::from(values);
  oscillation.phase += MapNotes::phase_in(values);
  if (const auto period = MapNotes::period_in(values)) {
    return make_travelling_wave_map(table, *period, values.get("cells"), oscillation,
                                    static_cast<int>(order));
  }
  return make_axis_map(table, electric ? FieldKind::electric : FieldKind::magnetic, oscillation,
                       static_cast<int>(order));
}

std::shared_ptr<const Element> build_from_grid(const ParameterValues& values,
                                               const std::shared_ptr<const FieldGrid>& grid) {
  refuse(values, "order", "a 2D or 3D map");
  if (grid->holds(GridQuantity::flag)) {
    throw ParameterError("file", "the map holds a flag",
                         "Name only fields in 'columns', or use a removal_map.");
  }
  const bool electric = is_electric(values, grid->holds(GridQuantity::electric));
  const GridQuantity quantity = electric ? GridQuantity::electric : GridQuantity::magnetic;
  if (!grid->holds(quantity)) {
    throw ParameterError("field", "the map holds no such field", "Check 'field' and 'columns'.");
  }
  check_units(values, electric);
  const bool is_static = !values.has("frequency");
  if (is_static) {
    refuse(values, "wavenumber", "a static map");
  }
  if (std::ranges::count(grid->components(), ComplexPart::imaginary, &GridComponent::part) > 0) {
    require_frequency(values);
  }
  return make_grid_field(grid, {scale_of(values, grid->peak_on_axis(quantity)), Oscillation::from(values),
                                values.get_or("wavenumber", 0), is_static});
}

std::shared_ptr<const Element> build_field_map(const ParameterValues& values) {
  if (!values.has("frequency") && values.get("phase") != 0) {
    throw ParameterError("phase", "a static map has no phase", "Give 'frequency' too, or leave out 'phase'.");
  }
  if (!MapNotes::period_in(values)) {
    refuse(values, "cells", "a map that is no travelling-wave table");
  } else if (!values.has("cells") || values.get_or("frequency", 0) == 0) {
    throw ParameterError("file", "a travelling-wave table needs 'cells' and 'frequency'",
                         "Give the number of regular cells (ASTRA's C_numb) and the frequency (Nue).");
  }
  const bool is_abrupt = has_edges(values, "abrupt");
  TableEnds ends{.focus_electric = has_edges(values, "open")};
  std::shared_ptr<const Element> map;
  if (const auto* table = std::get_if<AxisTable>(&values.values.at("file"))) {
    map = build_from_axis(values, *table);
  } else {
    const auto& grid = values.get<std::shared_ptr<const FieldGrid>>("file");
    map = build_from_grid(values, is_abrupt ? grid : filled_to_axis(grid));
    ends.focus_dipole = grid->geometry() == GridGeometry::cartesian && values.get_or("frequency", 0) == 0;
  }
  return is_abrupt ? map : with_table_ends(map, ends);
}

}  // namespace

ElementType field_map_type() {
  return {
      "field_map",
      "A static or RF field from a file: Ez or Bz on the axis, or a 2D or 3D grid. It is zero outside the "
      "map.",
      {{.name = "field",
        .description =
            "what the map holds, if the file does not say; of two fields, the one that `peak` means",
        .kind = ParameterKind::choice,
        .presence = Presence::optional,
        .choices = {"electric", "magnetic"}},
       {.name = "file",
        .description = "a table, or a GDF, T7 or FieldMesh file; see [maps](lattices.md#field-maps)",
        .kind = ParameterKind::map_file},
       map_columns_parameter(),
       optional_quantity("scale", "multiplies the map", dimension::none),
       {.name = "peak",
        .description = "scales the largest Ez or Bz on the axis to this; a negative value reverses the field",
        .dimensions = {dimension::electric_field, dimension::magnetic_field},
        .presence = Presence::optional},
       optional_quantity("frequency", "leave out for a static field, or to take the file's",
                         dimension::frequency, Range::non_negative),
       phase_parameter(),
       {.name = "order",
        .description = "in r, to which a map of the axis is expanded: 1, 2 or 3, which is taken if left out",
        .kind = ParameterKind::integer,
        .presence = Presence::optional,
        .range = Range::positive},
       {.name = "edges",
        .description = "which fields have a [fringe where the table ends](lattices.md#ends): B (`closed`, "
                       "which is taken if left out), B and E (`open`), or neither, as in GPT (`abrupt`)",
        .kind = ParameterKind::choice,
        .presence = Presence::optional,
        .choices = {"closed", "open", "abrupt"}},
       {.name = "cells",
        .description = "the number of regular cells, for ASTRA's travelling-wave tables",
        .kind = ParameterKind::integer,
        .presence = Presence::optional,
        .range = Range::positive},
       optional_quantity("wavenumber", "of a grid that travels: times z, it is taken off the phase",
                         dimension::inverse_length)},
      build_field_map};
}

}  // namespace hornbeam
