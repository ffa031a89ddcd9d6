#include "deck/map_cache.hpp"

#include <algorithm>

namespace hornbeam {
namespace {

ColumnChoice read_choice(const Value& value) {
  KeyTable roles;
  for (const std::string_view role : column_roles()) {
    roles.parts.push_back({role, ""});
  }
  const Section section(value, roles);
  ColumnChoice choice;
  for (const Node& entry : value.node.children) {
    choice[entry.key] = section[entry.key].text();
  }
  return choice;
}

}  // namespace

ParameterValues MapCache::values_of(const Section& element, const ElementType& type) {
  ParameterValues values = element.values();
  if (std::ranges::count(type.parameters, ParameterKind::map_file, &Parameter::kind) == 0) {
    return values;
  }
  const ColumnChoice choice = element.has("columns") ? read_choice(element["columns"]) : ColumnChoice{};
  const auto path = element["file"].file();
  const std::pair key{element["file"].text(), choice};  // which is now canonical
  if (!maps_.contains(key)) {
    maps_.emplace(key, read_map_file(path, choice));
  }
  const MapFile& map = maps_.at(key);
  std::visit([&](const auto& content) { values.values["file"] = content; }, map.content);
  if (map.dimension) {
    values.written_dimensions["file"] = *map.dimension;
  }
  return values;
}

}  // namespace hornbeam
