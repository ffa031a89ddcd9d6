#include "deck/map_cache.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "io/maps/astra_grid.hpp"
#include "io/maps/impact_maps.hpp"

namespace hornbeam {
namespace {

ColumnChoice read_choice(const Value& value) {
  const Section section(value, column_keys());
  ColumnChoice choice;
  for (const Node& entry : value.node.children) {
    choice[entry.key] = section[entry.key].text();
  }
  return choice;
}

/// Poisson's magnetic maps are in gauss. Its electric ones may be in V/m or V/cm, so the deck has to set
/// their size.
std::optional<Unit> static_map_unit(const ParameterValues& values) {
  if (!values.has("field")) {
    return std::nullopt;
  }
  if (values.get<std::string>("field") == "magnetic") {
    return parse_unit("gauss");
  }
  return values.has("scale") || values.has("peak") ? parse_unit("V/m") : std::nullopt;
}

std::string word_or_nothing(const ParameterValues& values, const std::string& key) {
  return values.has(key) ? values.get<std::string>(key) : "";
}

void check_format_keys(const Section& element, const std::string& format) {
  element.exclude("format", {"columns", "height"});
  if (element.has("period") != (format == "rfdata_series")) {
    throw ParameterError(element.has("period") ? "period" : "format",
                         "'period' and 'format: rfdata_series' go together", "Give both or neither.");
  }
  if (format == "rfdata" && !element.has("field")) {
    throw ParameterError("format", "an rfdata file holds two fields, and the key 'field' is missing",
                         "Add 'field: electric' or 'field: magnetic'.");
  }
}

MapFile read_in_format(const std::filesystem::path& path, const std::string& format,
                       const ParameterValues& values) {
  if (format == "impact_3d") {
    return read_impact_3d_map(path);
  }
  const bool magnetic = word_or_nothing(values, "field") == "magnetic";
  MapFile map = format == "rfdata"
                    ? read_rfdata(path, magnetic ? GridQuantity::magnetic : GridQuantity::electric)
                    : read_rfdata_series(path, values.get("period"));
  map.dimension = magnetic ? dimension::magnetic_field : dimension::electric_field;
  return map;
}

}  // namespace

bool names_astra_grid(const Node& element) {
  const Node* type = element.find("type");
  const Node* file = element.find("file");
  return type != nullptr && type->text == "field_map" && file != nullptr &&
         element.find("columns") == nullptr && element.find("format") == nullptr && is_astra_grid(file->text);
}

KeyTable column_keys() {
  KeyTable roles;
  for (const std::string_view role : column_roles()) {
    roles.parts.push_back({role, ""});
  }
  return roles;
}

ParameterValues MapCache::values_of(const Section& element, const ElementType& type) {
  ParameterValues values = element.values();
  if (std::ranges::count(type.parameters, ParameterKind::map_file, &Parameter::kind) == 0) {
    return values;
  }
  const ColumnChoice choice = element.has("columns") ? read_choice(element["columns"]) : ColumnChoice{};
  const auto path = element["file"].file();
  const std::string format = word_or_nothing(values, "format");
  check_format_keys(element, format);
  if (format.empty() && choice.empty() && is_astra_grid(path)) {
    // If it is a link, its siblings lie beside the link and not beside its target.
    element["file"].node.text = (canonical(absolute(path).parent_path()) / path.filename()).string();
  }
  const auto unit = static_map_unit(values);
  const double height = values.get_or("height", 0);
  const std::string steering =
      format.empty()
          ? fmt::format("{}", height)
          : fmt::format("{} {} {}", format, word_or_nothing(values, "field"), values.get_or("period", 0));
  const Key plain{element["file"].text(), choice, steering, 0};  // the path is now absolute
  const Key with_unit{element["file"].text(), choice, steering, unit ? unit->scale : 0};
  auto found = maps_.find(maps_.contains(plain) ? plain : with_unit);
  if (found == maps_.end()) {
    MapFile loaded =
        format.empty() ? read_map_file(path, choice, unit, height) : read_in_format(path, format, values);
    const Key& key = loaded.took_unit ? with_unit : plain;
    found = maps_.emplace(key, std::move(loaded)).first;
  }
  const MapFile& map = found->second;
  map.notes.add_to(values);
  std::visit([&](const auto& content) { values.values["file"] = content; }, map.content);
  if (map.dimension) {
    values.written_dimensions["file"] = *map.dimension;
  }
  return values;
}

}  // namespace hornbeam
