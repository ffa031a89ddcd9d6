#include "deck/schema.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "beam/species.hpp"
#include "core/spelling.hpp"
#include "deck/analysis.hpp"
#include "deck/beam.hpp"
#include "deck/beam_adjustment.hpp"
#include "deck/beam_train.hpp"
#include "deck/csr.hpp"
#include "deck/distribution.hpp"
#include "deck/element_reference.hpp"
#include "deck/json.hpp"
#include "deck/lattice.hpp"
#include "deck/map_cache.hpp"
#include "deck/output.hpp"
#include "deck/schottky.hpp"
#include "deck/settings.hpp"
#include "deck/spot.hpp"
#include "deck/trajectories.hpp"
#include "deck/wake.hpp"

namespace hornbeam {
namespace {

/// What the tables leave open: the schemas of their parts, by name.
using PartSchemas = std::map<std::string_view, Node>;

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
  definitions.set("offset", table_schema(component_keys(dimension::length)));
  definitions.set("rotation", table_schema(component_keys(dimension::angle)));
  definitions.set("direction", table_schema(component_keys(dimension::none)));
  definitions.set("columns", table_schema(column_keys()));
  definitions.set("wake", map_or(table_schema(wake_keys, {{"columns", table_schema(wake_column_keys)}}),
                                 word_among(wake_names())));
  std::vector<std::string_view> types;
  for (const ElementType& type : element_types()) {
    types.push_back(type.name);
    Node schema = table_schema(element_keys(type), {{"wake", one_or_list(schema_named("wake"))},
                                                    {"pivot", word_among({"origin", "middle"})}});
    schema.set("description", json::string(plain_text(type.description)));
    definitions.set(fmt::format("element.{}", type.name), std::move(schema));
  }
  const Node placed_line = table_schema(placed_line_keys, {{"variables", named_entries(scalar_schema())}});
  definitions.set("item",
                  branch(having_either("line", "include"), placed_line, chosen_by_type(types, "element.")));
}

Node distribution_schema(Node& definitions) {
  PartSchemas parts;
  // One coordinate of each dimension stands for all that have it.
  using Names = std::vector<std::string_view>;
  for (const auto& [unit, coordinates] : {std::pair{dimension::length, Names{"x", "y", "z", "r"}},
                                          {dimension::time, {"t"}},
                                          {dimension::energy, {"kinetic_energy", "px", "py", "pz"}}}) {
    const std::string name = fmt::format("profile.{}", coordinates.front());
    for (const std::string_view type : profile_types()) {
      definitions.set(fmt::format("{}.{}", name, type), table_schema(profile_keys(type, unit)));
    }
    definitions.set(name, map_or(chosen_by_type(profile_types(), name + "."), scalar_schema()));
    for (const std::string_view coordinate : coordinates) {
      parts[coordinate] = schema_named(name);
    }
  }
  parts["image"] = table_schema(image_keys);
  parts["ellipsoid"] = table_schema(ellipsoid_keys);
  parts["twiss_x"] = parts["twiss_y"] = table_schema(twiss_keys);
  return table_schema(distribution_keys, parts);
}

/// The keys hold for a map, and the items for a list.
Node beam_schema(Node& definitions) {
  Node schema = table_schema(
      beam_keys, {{"species", map_or(table_schema(species_keys), word_among(names_in(named_species())))},
                  {"spin", one_or_list(scalar_schema())},
                  {"select", table_schema(select_keys)},
                  {"rms", table_schema(beam_rms_keys)},
                  {"offset", table_schema(beam_offset_keys)},
                  {"reference", map_or(table_schema(beam_reference_keys), word_among({"first_row"}))},
                  {"train", table_schema(train_keys)},
                  {"frame", map_or(table_schema(screen_keys), scalar_schema())},
                  {"distribution", distribution_schema(definitions)},
                  {"gpt", list_schema(scalar_schema())}});
  Node named = schema;
  named.set("required", json::strings({"name"}));
  schema.set("type", json::strings({"object", "array"}));
  schema.set("items", std::move(named));
  return schema;
}

Node output_schema(Node& definitions) {
  definitions.set("snapshot", map_or(branch(having_either("z", "s"), table_schema(snapshot_place_keys),
                                            branch(json::object({{"required", json::strings({"along"})}}),
                                                   table_schema(snapshot_place_range_keys),
                                                   branch(having({"time"}), table_schema(snapshot_time_keys),
                                                          table_schema(snapshot_range_keys)))),
                                     scalar_schema()));
  const Node range = table_schema(screen_range_keys);
  definitions.set("screen", map_or(branch(having_either("from", "to"), range, table_schema(screen_keys)),
                                   scalar_schema()));
  const Node row =
      map_or(branch(having({"z"}), table_schema(row_keys), table_schema(row_range_keys)), scalar_schema());
  return table_schema(
      output_keys, {{"snapshots", one_or_list(schema_named("snapshot"))},
                    {"trajectories", table_schema(trajectory_keys, {{"ids", one_or_list(scalar_schema())}})},
                    {"astra", table_schema(astra_output_keys, {{"rows", one_or_list(row)}})},
                    {"values", named_entries(scalar_schema())},
                    {"analysis", table_schema(analysis_keys)},
                    {"screens", one_or_list(schema_named("screen"))}});
}

}  // namespace

std::string deck_schema() {
  Node definitions = json::object({});
  define_lattice(definitions);
  const Node items = list_schema(schema_named("item"));
  Node schema = table_schema(
      deck_keys,
      {{"variables", named_entries(scalar_schema())},
       {"beam", beam_schema(definitions)},
       {"cathode", table_schema(cathode_keys, {{"schottky", table_schema(schottky_keys)}})},
       {"frames", named_entries(table_schema(with_placement({})))},
       {"lines", named_entries(items)},
       {"lattice", branch(schema_of_types({"array"}), items, scalar_schema())},
       {"space_charge", table_schema(space_charge_keys, {{"anode", table_schema(anode_keys)},
                                                         {"pipe", table_schema(pipe_keys)},
                                                         {"pauses", one_or_list(table_schema(pause_keys))}})},
       {"csr", table_schema(csr_keys)},
       {"tracking", table_schema(tracking_keys, {{"stop", table_schema(stop_keys)}})},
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
