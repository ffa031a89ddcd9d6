#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "elements/axis_map.hpp"
#include "elements/axis_profile.hpp"
#include "elements/grid_field.hpp"
#include "elements/parameters.hpp"
#include "elements/table_ends.hpp"
#include "elements/travelling_wave_map.hpp"
#include "elements/wrapped_element.hpp"

namespace hornbeam {
namespace {

constexpr double most_smoothing_passes = 10000;

/// A map that acts over only a part of its range of z.
class MapSection final : public WrappedElement {
 public:
  using WrappedElement::WrappedElement;

  [[nodiscard]] Extent body() const override { return extent(); }
};

bool has_word(const ParameterValues& values, const std::string& name, std::string_view word) {
  return values.has(name) && values.get<std::string>(name) == word;
}

bool has_signed_peak(const ParameterValues& values) {
  return values.has("peak") && values.has("signed_peak") && values.get<bool>("signed_peak");
}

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

/// `extreme` is the map's value of greatest magnitude on the axis.
double scale_of(const ParameterValues& values, double extreme) {
  if (!values.has("peak")) {
    return values.get_or("scale", 1);
  }
  if (values.has("scale")) {
    throw ParameterError("peak", "'peak' and 'scale' both set the map's strength", "Give only one of them.");
  }
  if (values.get("peak") == 0) {
    return 0;
  }
  if (extreme == 0) {
    throw ParameterError(
        "peak", "the map is zero everywhere on the axis, so it has no peak to scale",
        "Check the file, or leave out 'peak'. For a field across the axis, give 'peak_component'.");
  }
  return values.get("peak") / (has_signed_peak(values) ? extreme : std::abs(extreme));
}

void refuse(const ParameterValues& values, const std::string& name, const std::string& map) {
  if (values.has(name)) {
    throw ParameterError(name, map + " takes no '" + name + "'", "Leave it out.");
  }
}

void check_complex_map(const ParameterValues& values) {
  if (!values.has("frequency")) {
    throw ParameterError("file", "the map is complex, but has no frequency", "Give 'frequency'.");
  }
  if (has_signed_peak(values)) {
    throw ParameterError("signed_peak", "the peak of a complex map has no sign", "Leave this out.");
  }
}

std::size_t peak_direction(const ParameterValues& values, bool is_round) {
  const std::size_t direction = has_word(values, "peak_component", "x")   ? 0
                                : has_word(values, "peak_component", "y") ? 1
                                                                          : 2;
  if (is_round && direction != 2) {
    throw ParameterError("peak_component", "a round map has only a z component on its axis",
                         "Leave this out.");
  }
  return direction;
}

/// ASTRA's rule: in each pass, every inner value moves to the line through its neighbours of the pass before.
void smooth_rows(const std::vector<double>& z, std::vector<double>& values, int passes) {
  for (int pass = 0; pass < passes; ++pass) {
    const std::vector<double> before = values;
    for (std::size_t row = 1; row + 1 < values.size(); ++row) {
      values[row] =
          std::lerp(before[row - 1], before[row + 1], (z[row] - z[row - 1]) / (z[row + 1] - z[row - 1]));
    }
  }
}

void smooth_and_scale(const ParameterValues& values, AxisTable& table) {
  if (MapNotes::is_exact_in(values)) {
    refuse(values, "smooth", "a Fourier series");
  }
  const double passes = values.get_or("smooth", 0);
  if (passes > most_smoothing_passes) {
    throw ParameterError("smooth", "these are too many passes",
                         fmt::format("Give at most {}.", most_smoothing_passes));
  }
  smooth_rows(table.z, table.value, static_cast<int>(passes));
  smooth_rows(table.z, table.imaginary, static_cast<int>(passes));
  const double greatest = std::ranges::max(table.value, {}, [](double value) { return std::abs(value); });
  const double scale = scale_of(values, std::copysign(peak_of(table), greatest));
  for (std::vector<double>* part : {&table.value, &table.imaginary}) {
    for (double& value : *part) {
      value *= scale;
    }
  }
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
  peak_direction(values, true);
  if (!table.imaginary.empty()) {
    check_complex_map(values);
  }
  smooth_and_scale(values, table);
  const double shift = has_word(values, "origin", "first_row") ? -table.z.front() : 0;
  for (double& z : table.z) {
    z += shift;
  }
  Oscillation oscillation = Oscillation::from(values);
  oscillation.phase += MapNotes::phase_in(values);
  if (auto period = MapNotes::period_in(values)) {
    period->begin += shift;
    period->end += shift;
    return make_travelling_wave_map(table, *period, values.get("cells"), oscillation,
                                    static_cast<int>(order));
  }
  return make_axis_map(table, electric ? FieldKind::electric : FieldKind::magnetic, oscillation,
                       static_cast<int>(order), MapNotes::is_exact_in(values));
}

std::shared_ptr<const Element> build_from_grid(const ParameterValues& values,
                                               std::shared_ptr<const FieldGrid> grid) {
  refuse(values, "order", "a 2D or 3D map");
  refuse(values, "smooth", "a 2D or 3D map");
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
    check_complex_map(values);
  }
  if (has_word(values, "origin", "first_row") && grid->range(2).begin != 0) {
    grid = grid->moved(-grid->range(2).begin);
  }
  const std::size_t direction = peak_direction(values, grid->geometry() == GridGeometry::cylindrical);
  return make_grid_field(grid, {scale_of(values, grid->extreme_on_axis(quantity, direction)),
                                Oscillation::from(values), values.get_or("wavenumber", 0), is_static});
}

std::shared_ptr<const Element> within_limits(const ParameterValues& values,
                                             const std::shared_ptr<const Element>& map) {
  if (!values.has("z_min") && !values.has("z_max")) {
    return map;
  }
  const Extent& whole = map->extent();
  const Extent part{std::max(whole.begin, values.get_or("z_min", -HUGE_VAL)),
                    std::min(whole.end, values.get_or("z_max", HUGE_VAL))};
  if (!(part.end > part.begin)) {
    throw ParameterError(
        part.begin > whole.begin ? "z_min" : "z_max",
        fmt::format("these limits leave nothing of the map, which runs from {:.6g} to {:.6g} m", whole.begin,
                    whole.end),
        "Give 'z_min' and 'z_max' in the map's own coordinates.");
  }
  return std::make_shared<MapSection>(part, map);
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
  const bool is_abrupt = has_word(values, "edges", "abrupt");
  TableEnds ends{.focus_electric = has_word(values, "edges", "open")};
  std::shared_ptr<const Element> map;
  if (const auto* table = std::get_if<AxisTable>(&values.values.at("file"))) {
    map = build_from_axis(values, *table);
  } else {
    const auto& grid = values.get<std::shared_ptr<const FieldGrid>>("file");
    map = build_from_grid(values, is_abrupt ? grid : filled_to_axis(grid));
    ends.focus_dipole = grid->geometry() == GridGeometry::cartesian && values.get_or("frequency", 0) == 0;
  }
  map = within_limits(values, map);
  return is_abrupt ? map : with_table_ends(map, ends);
}

}  // namespace

ElementType field_map_type() {
  return {
      "field_map",
      "A static or RF field from a file: Ez or Bz on the axis, or a 2D or 3D grid. It is zero outside the "
      "map.",
      {choice_without_default(
           "field", "what the map holds, if the file does not say; of two fields, the one that `peak` means",
           {"electric", "magnetic"}),
       map_file_parameter(),
       choice_without_default(
           "format", "of [IMPACT-T's files](files.md#impact-t-maps), which their content does not tell",
           {"rfdata", "rfdata_series", "impact_3d"}),
       optional_quantity("period", "of an `rfdata_series`", dimension::length, Range::positive),
       map_columns_parameter(),
       optional_quantity("height", "the full size along y of a planar map, which has only x and z",
                         dimension::length, Range::positive),
       choice_without_default(
           "origin",
           "from where the map's own z counts: as in the `file`, which is taken if left out, or from "
           "its `first_row`",
           {"file", "first_row"}),
       optional_quantity("z_min", "the map acts only from here on, in its own z", dimension::length),
       optional_quantity("z_max", "and only up to here", dimension::length),
       optional_integer(
           "smooth",
           "passes of [ASTRA's smoothing](files.md#astra-tables) over a table of the axis, before it "
           "is scaled",
           Range::non_negative),
       optional_quantity("scale", "multiplies the map", dimension::none),
       {.name = "peak",
        .description = "scales the largest Ez or Bz on the axis to this; a negative value reverses the field",
        .dimensions = {dimension::electric_field, dimension::magnetic_field},
        .presence = Presence::optional},
       optional_flag("signed_peak",
                     "if true, the value of greatest magnitude becomes `peak`, sign included, as in ASTRA"),
       choice_without_default("peak_component",
                              "the component on the axis of a 3D map that `peak` means; z if left out",
                              {"x", "y", "z"}),
       optional_quantity("frequency", "leave out for a static field, or to take the file's",
                         dimension::frequency, Range::non_negative),
       phase_parameter(),
       optional_integer("order",
                        "in r, to which a map of the axis is expanded: 1, 2 or 3, which is taken if left out",
                        Range::positive),
       choice_without_default(
           "edges",
           "which fields have a [fringe where the table ends](lattices.md#ends): B (`closed`, "
           "which is taken if left out), B and E (`open`), or neither, as in GPT (`abrupt`)",
           {"closed", "open", "abrupt"}),
       optional_integer("cells", "the number of regular cells, for ASTRA's travelling-wave tables",
                        Range::positive),
       optional_quantity("wavenumber", "of a grid that travels: times z, it is taken off the phase",
                         dimension::inverse_length)},
      build_field_map};
}

}  // namespace hornbeam
