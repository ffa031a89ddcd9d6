#include "deck/placement.hpp"

#include <algorithm>
#include <cmath>

#include "deck/nodes.hpp"

namespace hornbeam {
namespace {

Vec3 read_components(const Section& parent, std::string_view key, const Dimension& dimension) {
  if (!parent.has(key)) {
    for (const char* axis : {".x", ".y", ".z"}) {
      parent.whole().note(std::string(key) + axis, {});
    }
    return {};
  }
  if (parent[key].node.kind != Node::Kind::map) {
    parent[key].fail("the components are not named",
                     "Write {x: ..., y: ..., z: ...}; those left out are zero.");
  }
  const Section section(parent[key], component_keys(dimension));
  return {section.number_or("x", 0), section.number_or("y", 0), section.number_or("z", 0)};
}

/// Inverts rotated_frame. The roll is what the other two angles leave, which holds also for a vertical axis.
Vec3 angles_of(const Frame& frame) {
  const Vec3& axis = frame.z_axis;
  const Vec3 tilt{std::atan2(-axis.y, std::hypot(axis.x, axis.z)), std::atan2(axis.x, axis.z), 0};
  const Vec3 rolled = rotated_frame({}, tilt).vector_to_local(frame.x_axis);
  return {tilt.x, tilt.y, std::atan2(rolled.y, rolled.x)};
}

Vec3 read_angles(const Section& section) {
  section.exclude("rotation", {"x_axis", "y_axis"});
  if (!section.has("x_axis") && !section.has("y_axis")) {
    return read_components(section, "rotation", dimension::angle);
  }
  const Vec3 x = read_components(section, "x_axis", dimension::none);
  const Vec3 y = read_components(section, "y_axis", dimension::none);
  const Vec3 z = cross(x / norm(x), y / norm(y));
  if (!(norm(z) > 1e-9)) {
    section.whole().fail("the axes are missing, zero or parallel",
                         "Give two directions as 'x_axis' and 'y_axis'.");
  }
  const Vec3 x_axis = x / norm(x);
  const Vec3 z_axis = z / norm(z);
  return angles_of({{}, x_axis, cross(z_axis, x_axis), z_axis});
}

}  // namespace

Placement Placement::compose(const Placement& inner) const {
  if (angles == Vec3{}) {
    return {origin + inner.origin, inner.angles, along_path || inner.along_path};
  }
  const Frame composed = frame().compose(inner.frame());
  return {composed.origin, inner.angles == Vec3{} ? angles : angles_of(composed),
          along_path || inner.along_path};
}

KeyTable component_keys(const Dimension& dimension) {
  return {.parameters = {optional_quantity("x", "the x component", dimension),
                         optional_quantity("y", "the y component", dimension),
                         optional_quantity("z", "the z component", dimension)}};
}

KeyTable with_placement(KeyTable table) {
  table.parameters.push_back(
      optional_quantity("z", "the position along the frame's axis", dimension::length));
  table.parameters.push_back(optional_quantity("s", "the path length along the line", dimension::length));
  table.parts.push_back({"frame", "the name of the frame that it is placed in"});
  table.parts.push_back({"offset", "a shift {x, y, z} from that position"});
  table.parts.push_back({"rotation", "right-handed turns {x, y, z}, made about z, then x, then y"});
  table.parts.push_back({"x_axis", "the direction {x, y, z} of its own x"});
  table.parts.push_back({"y_axis", "the direction {x, y, z} of its own y"});
  return table;
}

Placement read_placement(const Section& section, Presence position) {
  section.exclude("s", {"z", "frame"});
  const bool along_path = section.has("s");
  if (position == Presence::required && !along_path && !section.has("z")) {
    section.whole().fail("the key 'z' is missing",
                         "Add 'z': the position along the beamline, or 's': the path length.");
  }
  return {Vec3{0, 0, section.number_or(along_path ? "s" : "z", 0)} +
              read_components(section, "offset", dimension::length),
          read_angles(section), along_path};
}

Placement reread_placement(const Value& item) {
  static const KeyTable keys = with_placement({});
  const auto names = keys.names();
  Node placement = item.node;
  std::erase_if(placement.children,
                [&](const Node& entry) { return std::ranges::count(names, entry.key) == 0; });
  return read_placement({{placement, item.path, item.scope}, keys}, Presence::required);
}

void write_placement(Node& item, const Placement& placement) {
  for (const char* key : {placement.along_path ? "z" : "s", "x_axis", "y_axis"}) {
    item.erase(key);
  }
  item.set(placement.along_path ? "s" : "z",
           Node::scalar(exact_text(placement.origin.z, dimension::length), item.where));
  set_components(item, "offset", {placement.origin.x, placement.origin.y, 0}, metres);
  set_components(item, "rotation", placement.angles, radians);
}

}  // namespace hornbeam
