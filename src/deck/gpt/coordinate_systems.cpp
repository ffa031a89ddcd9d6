#include "deck/gpt/coordinate_systems.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "core/spelling.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam::gpt {
namespace {

Frame read_axes(Call& call) {
  const Vec3 origin = call.vector();
  const Vec3 x = call.vector();
  const Vec3 y = call.vector();
  const Vec3 x_axis = x / norm(x);
  const Vec3 across = y - dot(y, x_axis) * x_axis;
  if (!(norm(across) > 1e-9 * norm(y)) || !std::isfinite(norm(x))) {
    call.fail("the x and y axes are zero or parallel",
              "Give an origin, an x axis and a y axis: nine numbers.");
  }
  const Vec3 y_axis = across / norm(across);
  return {origin, x_axis, y_axis, cross(x_axis, y_axis)};
}

/// The order of the turns is not documented, so only one is taken.
Frame read_offset_and_angles(Call& call, const std::string& form) {
  const Vec3 origin = call.vector();
  const Vec3 angles = call.vector();
  const auto turns =
      std::ranges::count_if(std::array{angles.x, angles.y, angles.z}, [](double a) { return a != 0; });
  if (turns > 1) {
    call.fail(fmt::format("\"{}\" with more than one angle is not supported", form),
              "Give the origin, the x axis and the y axis instead.");
  }
  if (turns == 1) {
    call.notice(fmt::format("the angles of \"{}\" are taken as right-handed turns about x, y and z", form));
  }
  return rotated_frame(origin, angles);
}

Frame read_placement(Call& call) {
  if (!call.next_is_text()) {
    return read_axes(call);
  }
  const std::string form = call.text();
  if (to_lower(form) == "i") {
    return {};
  }
  if (form == "z") {
    return {.origin = {0, 0, call.number()}};
  }
  if (form != "GxyzXYZ" && form != "LxyzXYZ") {
    call.refuse(fmt::format("the placement \"{:.40}\" is not supported", form),
                R"(Give "I", "z" and a position, "GxyzXYZ" and six numbers, or an origin and two axes.)");
  }
  return read_offset_and_angles(call, form);
}

}  // namespace

Location CoordinateSystems::read_location(Call& call) const {
  std::string parent = read_name(call);
  const Frame& parent_frame = frame(parent);
  const Frame local = read_placement(call);
  return {std::move(parent), local, parent_frame.compose(local)};
}

std::string CoordinateSystems::read_name(Call& call) const {
  std::string name = call.text();
  if (!frames_.contains(name)) {
    call.miss_name("coordinate system", name, names_in(frames_));
    return world_name;
  }
  return name;
}

void CoordinateSystems::define(const Call& call, const std::string& name, const Frame& world) {
  if (frames_.contains(name)) {
    call.refuse(fmt::format("the coordinate system \"{:.80}\" exists already", name),
                "Give it another name.");
  }
  call.require_known();
  frames_.emplace(name, world);
}

}  // namespace hornbeam::gpt
