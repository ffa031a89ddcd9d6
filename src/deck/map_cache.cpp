#include "deck/map_cache.hpp"

#include <algorithm>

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

}  // namespace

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
  const auto unit = static_map_unit(values);
  const Key plain{element["file"].text(), choice, 0};  // the path is now canonical
  const Key with_unit{element["file"].text(), choice, unit ? unit->scale : 0};
  auto found = maps_.find(maps_.contains(plain) ? plain : with_unit);
  if (found == maps_.end()) {
    MapFile loaded = read_map_file(path, choice, unit);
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
