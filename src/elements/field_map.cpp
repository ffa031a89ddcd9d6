#include <memory>
#include <string>

#include "elements/axis_profile.hpp"
#include "elements/parameters.hpp"

namespace hornbeam {
namespace {

class FieldMap final : public AxialField {
 public:
  FieldMap(const AxisTable& table, FieldKind kind, const Oscillation& oscillation)
      : AxialField({table.z.front(), table.z.back()}, kind, oscillation), profile_(table) {}

 private:
  void on_axis(const FieldPoints& points, AxisLanes& axis) const override { profile_.evaluate(points, axis); }

  AxisProfile profile_;
};

void check_units(const ParameterValues& values, FieldKind kind) {
  const bool electric = kind == FieldKind::electric;
  for (const std::string name : {"file", "peak"}) {
    const auto written = values.written_dimensions.find(name);
    if (written == values.written_dimensions.end() || written->second == dimension::none) {
      continue;
    }
    if (written->second != (electric ? dimension::electric_field : dimension::magnetic_field)) {
      throw ParameterError(
          name, "the unit of '" + name + "' does not fit 'field: " + values.get<std::string>("field") + "'",
          electric ? "Use a unit such as MV/m, or write 'field: magnetic'."
                   : "Use a unit such as T, or write 'field: electric'.");
    }
  }
}

double scale_of(const ParameterValues& values, const AxisTable& table) {
  if (!values.has("peak")) {
    return values.has("scale") ? values.get("scale") : 1;
  }
  if (values.has("scale")) {
    throw ParameterError("peak", "'peak' and 'scale' both set the map's strength", "Give only one of them.");
  }
  if (peak_of(table) == 0) {
    throw ParameterError("peak", "the map is zero everywhere on the axis, so it has no peak to scale",
                         "Check the file, or leave out 'peak'.");
  }
  return values.get("peak") / peak_of(table);
}

std::shared_ptr<const Element> build_field_map(const ParameterValues& values) {
  const FieldKind kind =
      values.get<std::string>("field") == "electric" ? FieldKind::electric : FieldKind::magnetic;
  check_units(values, kind);
  AxisTable table = values.get<AxisTable>("file");
  if (table.z.size() < 2) {
    throw ParameterError("file", "the map has fewer than two rows", "Give z and the field on each row.");
  }
  if (!values.has("frequency") && values.get("phase") != 0) {
    throw ParameterError("phase", "a static map has no phase", "Give 'frequency' too, or leave out 'phase'.");
  }
  const double scale = scale_of(values, table);
  for (double& value : table.value) {
    value *= scale;
  }
  return std::make_shared<FieldMap>(table, kind, Oscillation::from(values));
}

}  // namespace

ElementType field_map_type() {
  const std::vector<Dimension> fields{dimension::electric_field, dimension::magnetic_field};
  return {
      "field_map",
      "A static or RF field of rotational symmetry, from a table of Ez or Bz on the axis. It is expanded "
      "to third order in r, and is zero outside the table.",
      {{.name = "field",
        .description = "what the table holds",
        .kind = ParameterKind::choice,
        .choices = {"electric", "magnetic"}},
       {.name = "file",
        .description = "two columns: z, and the field on the axis",
        .kind = ParameterKind::axis_table,
        .dimensions = fields},
       optional_quantity("scale", "multiplies the table", dimension::none),
       {.name = "peak",
        .description = "scales the table's largest magnitude to this; a negative value reverses the field",
        .dimensions = fields,
        .presence = Presence::optional},
       optional_quantity("frequency", "leave out for a static field", dimension::frequency,
                         Range::non_negative),
       phase_parameter()},
      build_field_map};
}

}  // namespace hornbeam
