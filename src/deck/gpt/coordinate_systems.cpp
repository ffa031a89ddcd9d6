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

/// Small letters are offsets and capitals are angles, and each takes a number.
Frame read_lettered(Call& call, const std::string& form) {
  constexpr std::string_view letters = "xyzXYZ";
  const bool has_prefix = form == "GxyzXYZ" || form == "LxyzXYZ";
  std::array<double, 6> values{};
  for (std::size_t i = has_prefix ? 1 : 0; i < form.size(); ++i) {
    if (letters.find(form[i]) == std::string_view::npos || form.find(form[i]) != i) {
      call.refuse(
          fmt::format("the placement \"{:.40}\" is not supported", form),
          R"(Give "I", some of the letters "xyzXYZ" and a number for each, or an origin and two axes.)");
    }
    values.at(letters.find(form[i])) = call.number();
  }
  const auto [x, y, z, about_x, about_y, about_z] = values;
  const auto turns = 3 - std::count(values.begin() + 3, values.end(), 0.0);
  if (turns > 1 && form.front() == 'L') {
    call.fail(fmt::format("\"{}\" with more than one angle is not supported", form),
              "Give the origin, the x axis and the y axis instead.");
  }
  if (turns > 0) {
    call.notice_once(
        "a placement's angles are taken as right-handed turns about the parent's x, then y, then z axis, and "
        "its offsets as along those axes");
  }
  return rotated_frame({x, y, z}, {0, 0, about_z}).compose(rotated_frame({}, {about_x, about_y, 0}));
}

Frame read_placement(Call& call) {
  if (!call.next_is_text()) {
    return read_axes(call);
  }
  const std::string form = call.text();
  return to_lower(form) == "i" ? Frame{} : read_lettered(call, form);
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
