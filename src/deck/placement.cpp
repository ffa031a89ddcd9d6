#include "deck/placement.hpp"

#include <cmath>
#include <utility>

namespace hornbeam {
namespace {

KeyTable component_keys(const Dimension& dimension) {
  return {.parameters = {optional_quantity("x", "the x component", dimension),
                         optional_quantity("y", "the y component", dimension),
                         optional_quantity("z", "the z component", dimension)}};
}

Vec3 read_components(const Section& parent, std::string_view key, const Dimension& dimension) {
  if (!parent.has(key)) {
    return {};
  }
  if (parent[key].node.kind != Node::Kind::map) {
    parent[key].fail("the components are not named",
                     "Write {x: ..., y: ..., z: ...}; those left out are zero.");
  }
  const Section section(parent[key], component_keys(dimension));
  return {section.optional_number("x").value_or(0), section.optional_number("y").value_or(0),
          section.optional_number("z").value_or(0)};
}

void write_components(Node& item, const std::string& key, const Vec3& vector, const Dimension& dimension) {
  Node map = Node::empty(Node::Kind::map, item.where);
  for (const auto& [name, value] : {std::pair{"x", vector.x}, {"y", vector.y}, {"z", vector.z}}) {
    if (value != 0) {
      map.set(name, Node::scalar(exact_text(value, dimension), item.where));
    }
  }
  item.erase(key);
  if (!map.children.empty()) {
    item.set(key, std::move(map));
  }
}

/// Inverts rotated_frame. The roll is what the other two angles leave, which holds also for a vertical axis.
Vec3 angles_of(const Frame& frame) {
  const Vec3& axis = frame.z_axis;
  const Vec3 tilt{std::atan2(-axis.y, std::hypot(axis.x, axis.z)), std::atan2(axis.x, axis.z), 0};
  const Vec3 rolled = rotated_frame({}, tilt).vector_to_local(frame.x_axis);
  return {tilt.x, tilt.y, std::atan2(rolled.y, rolled.x)};
}

}  // namespace

Placement Placement::compose(const Placement& inner) const {
  if (angles == Vec3{}) {
    return {origin + inner.origin, inner.angles};
  }
  const Frame composed = frame().compose(inner.frame());
  return {composed.origin, inner.angles == Vec3{} ? angles : angles_of(composed)};
}

KeyTable with_placement(KeyTable table, Presence z) {
  Parameter position = required_quantity("z", "the position along the beamline", dimension::length);
  position.presence = z;
  table.parameters.push_back(position);
  table.parts.push_back({"offset", "a shift {x, y, z} from that position"});
  table.parts.push_back({"rotation", "right-handed turns {x, y, z}, made about z, then x, then y"});
  return table;
}

Placement read_placement(const Section& section) {
  return {Vec3{0, 0, section.optional_number("z").value_or(0)} +
              read_components(section, "offset", dimension::length),
          read_components(section, "rotation", dimension::angle)};
}

void write_placement(Node& item, const Placement& placement) {
  item.set("z", Node::scalar(exact_text(placement.origin.z, dimension::length), item.where));
  write_components(item, "offset", {placement.origin.x, placement.origin.y, 0}, dimension::length);
  write_components(item, "rotation", placement.angles, dimension::angle);
}

}  // namespace hornbeam
