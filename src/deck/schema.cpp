#include "deck/schema.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <stdexcept>

#include "beam/species.hpp"
#include "deck/description.hpp"
#include "deck/distribution.hpp"
#include "deck/element_reference.hpp"
#include "deck/json.hpp"
#include "deck/lattice.hpp"

namespace hornbeam {
namespace {

/// What the tables leave open: the schemas of their parts, by name.
using PartSchemas = std::map<std::string_view, Node>;

/// The table that validates a map, which its reader hands out with an unknown key. `setting` is a word of
/// --set that puts the key `_` into that map.
KeyTable table_refusing(const std::string& setting) {
  try {
    read_document(
        parse_yaml("{beam: {charge: 1, count: 1, distribution: {}}, tracking: {stop: {time: 0}}}", {}),
        {setting}, single_rank());
  } catch (const UnknownKey& refusal) {
    return *refusal.table;
  }
  throw std::logic_error("no table refuses " + setting);
}

KeyTable table_at(const std::string& path) { return table_refusing(path + "._=0"); }

Node schema_named(std::string_view name) {
  return json::object({{"$ref", json::string(fmt::format("#/definitions/{}", name))}});
}

Node schema_of_types(const std::vector<std::string_view>& types) {
  return json::object({{"type", json::strings(types)}});
}

/// A quantity is a number, or text with a unit or an expression.
Node scalar_schema() { return schema_of_types({"number", "string"}); }
Node word_among(const std::vector<std::string_view>& words) {
  return json::object({{"enum", json::strings(words)}});
}
Node having(const std::vector<std::string_view>& keys) {
  return json::object({{"required", json::strings(keys)}});
}
Node list_schema(Node item) {
  return json::object({{"type", json::string("array")}, {"items", std::move(item)}});
}

Node named_entries(Node entry) {
  return json::object({{"type", json::string("object")}, {"additionalProperties", std::move(entry)}});
}

/// Editors report the faults of a branch that was chosen so more clearly than those under anyOf.
Node branch(Node condition, Node then, Node otherwise) {
  return json::object(
      {{"if", std::move(condition)}, {"then", std::move(then)}, {"else", std::move(otherwise)}});
}

Node map_or(Node map, Node otherwise) {
  return branch(schema_of_types({"object"}), std::move(map), std::move(otherwise));
}
Node one_or_list(const Node& entry) { return branch(schema_of_types({"array"}), list_schema(entry), entry); }

Node having_either(std::string_view first, std::string_view second) {
  return json::object({{"anyOf", json::array({having({first}), having({second})})}});
}

/// A map whose `type` picks the definition that has that name after `prefix`.
Node chosen_by_type(const std::vector<std::string_view>& types, const std::string& prefix) {
  std::vector<Node> cases;
  for (const std::string_view type : types) {
    Node condition = having({"type"});
    condition.set("properties", json::object({{"type", json::object({{"const", json::string(type)}})}}));
    cases.push_back(json::object({{"if", condition}, {"then", schema_named(prefix + std::string(type))}}));
  }
  return json::object({{"type", json::string("object")},
                       {"required", json::strings({"type"})},
                       {"properties", json::object({{"type", word_among(types)}})},
                       {"allOf", json::array(std::move(cases))}});
}

Node parameter_schema(const Parameter& parameter) {
  switch (parameter.kind) {
    case ParameterKind::flag:
      return json::object({{"enum", json::array({json::literal("true"), json::literal("false"),
                                                 json::string("true"), json::string("false")})}});
    case ParameterKind::choice:
      return word_among(parameter.choices);
    case ParameterKind::map_columns:
      return schema_named("columns");
    default:
      Node schema =
          parameter.kind == ParameterKind::integer ? schema_of_types({"integer", "string"}) : scalar_schema();
      if (parameter.range != Range::any) {
        schema.set(parameter.range == Range::positive ? "exclusiveMinimum" : "minimum", json::literal("0"));
      }
      return schema;
  }
}

/// A part that `parts` does not name may hold anything, but for the vectors of a placement.
Node table_schema(const KeyTable& table, PartSchemas parts = {}) {
  parts.insert({{"offset", schema_named("offset")},
                {"rotation", schema_named("rotation")},
                {"x_axis", schema_named("direction")},
                {"y_axis", schema_named("direction")}});
  Node properties = json::object({});
  std::vector<std::string_view> required;
  const auto add = [&](const auto& row, Node schema, const std::string& description) {
    if (!description.empty()) {
      schema.set("description", json::string(description));
    }
    properties.set(std::string(row.name), std::move(schema));
    if (row.presence == Presence::required) {
      required.push_back(row.name);
    }
  };
  for (const Part& part : table.parts) {
    add(part, parts.contains(part.name) ? parts.at(part.name) : json::object({}),
        std::string(part.description));
  }
  for (const Parameter& parameter : table.parameters) {
    add(parameter, parameter_schema(parameter), parameter_hint(parameter));
  }
  Node schema = json::object({{"type", json::string("object")},
                              {"additionalProperties", json::literal("false")},
                              {"properties", std::move(properties)}});
  if (!required.empty()) {
    schema.set("required", json::strings(required));
  }
  return schema;
}

void define_lattice(Node& definitions) {
  definitions.set("offset", table_schema(table_at("frames.a.offset")));
  definitions.set("rotation", table_schema(table_at("frames.a.rotation")));
  definitions.set("direction", table_schema(table_at("frames.a.x_axis")));
  definitions.set(
      "columns",
      table_schema(table_refusing("lattice=[{name: a, type: field_map, z: 0, file: a, columns: {_: 0}}]")));
  std::vector<std::string_view> types;
  for (const ElementType& type : element_types()) {
    types.push_back(type.name);
    Node schema =
        table_schema(table_refusing(fmt::format("lattice=[{{name: a, type: {}, _: 0}}]", type.name)));
    schema.set("description", json::string(plain_text(type.description)));
    definitions.set(fmt::format("element.{}", type.name), std::move(schema));
  }
  const Node placed_line = table_schema(table_refusing("lattice=[{line: a, _: 0}]"),
                                        {{"variables", named_entries(scalar_schema())}});
  definitions.set("item",
                  branch(having_either("line", "include"), placed_line, chosen_by_type(types, "element.")));
}

Node distribution_schema(Node& definitions) {
  const std::string path = "beam.distribution";
  const KeyTable table = table_at(path);
  PartSchemas parts;
  // One coordinate of each dimension stands for all that have it.
  for (const std::vector<std::string_view>& coordinates :
       {std::vector<std::string_view>{"x", "y", "z", "r"}, {"t"}, {"kinetic_energy", "px", "py", "pz"}}) {
    const std::string name = fmt::format("profile.{}", coordinates.front());
    for (const std::string_view type : profile_types()) {
      definitions.set(fmt::format("{}.{}", name, type),
                      table_schema(table_refusing(
                          fmt::format("{}.{}={{type: {}, _: 0}}", path, coordinates.front(), type))));
    }
    definitions.set(name, map_or(chosen_by_type(profile_types(), name + "."), scalar_schema()));
    for (const std::string_view coordinate : coordinates) {
      parts[coordinate] = schema_named(name);
    }
  }
  for (const std::string_view part : {"ellipsoid", "twiss_x", "twiss_y"}) {
    parts[part] = table_schema(table_at(fmt::format("{}.{}", path, part)));
  }
  return table_schema(table, parts);
}

Node beam_schema(Node& definitions) {
  std::vector<std::string_view> species;
  std::ranges::transform(named_species(), std::back_inserter(species), &Species::name);
  // The reader shows this table only beside a particle file that exists, so a test compares the two.
  const KeyTable select{.parameters = {optional_quantity("time", "of a snapshot", dimension::time),
                                       optional_quantity("position", "of a screen", dimension::length)}};
  return table_schema(table_at("beam"),
                      {{"species", map_or(table_schema(table_at("beam.species")), word_among(species))},
                       {"select", table_schema(select)},
                       {"distribution", distribution_schema(definitions)},
                       {"gpt", list_schema(scalar_schema())}});
}

Node output_schema(Node& definitions) {
  definitions.set("snapshot", map_or(table_schema(table_at("output.snapshots")), scalar_schema()));
  const Node range = table_schema(table_refusing("output.screens={from: 0, _: 0}"));
  definitions.set("screen",
                  map_or(branch(having_either("from", "to"), range, table_schema(table_at("output.screens"))),
                         scalar_schema()));
  return table_schema(table_at("output"), {{"snapshots", one_or_list(schema_named("snapshot"))},
                                           {"screens", one_or_list(schema_named("screen"))}});
}

}  // namespace

std::string deck_schema() {
  Node definitions = json::object({});
  define_lattice(definitions);
  const Node items = list_schema(schema_named("item"));
  Node schema = table_schema(
      table_at("_"),
      {{"variables", named_entries(scalar_schema())},
       {"beam", beam_schema(definitions)},
       {"cathode", table_schema(table_at("cathode"))},
       {"frames", named_entries(table_schema(table_at("frames.a")))},
       {"lines", named_entries(items)},
       {"lattice", branch(schema_of_types({"array"}), items, scalar_schema())},
       {"space_charge", table_schema(table_at("space_charge"))},
       {"tracking", table_schema(table_at("tracking"), {{"stop", table_schema(table_at("tracking.stop"))}})},
       {"output", output_schema(definitions)}});

  // A lattice file is a list of items, or a map with some of a deck's keys.
  const Node lattice_file = table_schema(lattice_file_keys());
  schema.set("type", json::strings({"object", "array"}));
  schema.set("items", schema_named("item"));
  schema.set("if", json::object({{"propertyNames", word_among(lattice_file_keys().names())}}));
  schema.set("then", json::object({{"required", *lattice_file.find("required")}}));
  schema.set("else", json::object({{"required", *schema.find("required")}}));
  schema.erase("required");

  Node document = json::object({{"$schema", json::string("http://json-schema.org/draft-07/schema#")},
                                {"title", json::string("Hornbeam deck or lattice file")}});
  std::ranges::move(schema.children, std::back_inserter(document.children));
  document.set("definitions", std::move(definitions));
  return json::format(document);
}

}  // namespace hornbeam
