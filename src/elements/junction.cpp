#include "elements/junction.hpp"

#include <cmath>

#include "elements/dipole_field.hpp"
#include "elements/parameters.hpp"

namespace hornbeam {
namespace {

using constants::pi;

/// `stretch` is the arc's length over the magnet's.
Arc read_arc(const ParameterValues& values, double stretch) {
  const double angle = values.get("angle");
  if (std::abs(angle) > pi * (1 + 1e-12)) {
    throw ParameterError("angle", "a bend turns by at most 180 degrees",
                         "Check the unit. Use two bends for a larger turn.");
  }
  if (values.has("radius") == values.has("length")) {
    throw ParameterError("length", "a bend needs either 'radius' or 'length'", "Give one of them.");
  }
  return {values.has("radius") ? values.get("radius") * std::abs(angle) : values.get("length") * stretch,
          angle, values.get("tilt")};
}

/// The frame of a pole face, with z along its normal in the beam's direction. `side` is -1 for the entrance.
Frame face_frame(const ParameterValues& values, const Arc& arc, double side, double built_in_angle) {
  const char* key = side < 0 ? "entrance_angle" : "exit_angle";
  const double angle = built_in_angle + values.get(key);
  if (std::abs(angle) >= pi / 2 * (1 - 1e-9)) {
    throw ParameterError(key, "the beam would not cross this face",
                         "Keep the face's normal within 90 degrees of the beam.");
  }
  return arc.in_plane_at(side * arc.length / 2)
      .compose(rotated_frame({}, {0, (arc.angle < 0 ? side : -side) * angle, 0}))
      .compose({.origin = {0, 0, side * values.get_or("fringe_shift", 0)}});
}

Junction::Half make_half(const ParameterValues& values, const Arc& arc, double side, double built_in_angle) {
  const Frame face = face_frame(values, arc, side, built_in_angle);
  const Frame other = face_frame(values, arc, -side, built_in_angle);
  if (side * face.point_to_local(arc.at(0).origin).z >= 0) {
    throw ParameterError("fringe_shift", "a face lies beyond the middle of the bend",
                         "Check the face angles and the shift.");
  }
  const Fringe fringe = Fringe::from(values);
  std::vector<PoleFace> faces{{{}, {0, 0, side}}};
  // The fringes of a short magnet overlap. In a wide wedge the other face's plane cuts the wrong leg.
  if (dot(face.z_axis, other.z_axis) > 0) {
    faces.push_back({face.point_to_local(other.origin), -side * face.vector_to_local(other.z_axis)});
  }
  const Extent extent = side < 0 ? Extent{.begin = -fringe.tail()} : Extent{.end = fringe.tail()};
  return {face, make_dipole_field(values.get("field"), fringe, std::move(faces), extent)};
}

std::shared_ptr<const Element> build_bend(const ParameterValues& values, double stretch,
                                          double built_in_angle) {
  constexpr double no_length = 1e-12;  // m
  const Arc arc = read_arc(values, stretch);
  // With a radius and no angle, the faces coincide and hold no field.
  if (arc.length < no_length && values.get_or("fringe_shift", 0) <= 0) {
    return std::make_shared<Junction>(arc, Junction::Half{}, Junction::Half{});
  }
  return std::make_shared<Junction>(arc, make_half(values, arc, -1, built_in_angle),
                                    make_half(values, arc, 1, built_in_angle));
}

std::shared_ptr<const Element> build_sector_bend(const ParameterValues& values) {
  return build_bend(values, 1, 0);
}

std::shared_ptr<const Element> build_rectangular_bend(const ParameterValues& values) {
  const double half_angle = std::abs(values.get("angle")) / 2;
  return build_bend(values, half_angle == 0 ? 1 : half_angle / std::sin(half_angle), half_angle);
}

std::shared_ptr<const Element> build_handover(const ParameterValues& /*values*/) {
  return std::make_shared<Junction>(Arc{}, Junction::Half{}, Junction::Half{});
}

std::vector<Parameter> bend_parameters(std::string_view meaning_of_length) {
  return with_dipole_fringe(
      {required_quantity("angle", "by which the line turns towards +x: from 0 to 180 degrees, either way",
                         dimension::angle),
       optional_quantity("radius", "of the arc", dimension::length, Range::positive),
       optional_quantity("length", meaning_of_length, dimension::length, Range::positive),
       required_quantity("field", "By; electrons follow the arc in p / (e radius), with the sign of `angle`",
                         dimension::magnetic_field),
       optional_quantity("entrance_angle", "turns that face; a positive one focuses vertically",
                         dimension::angle, Range::any, 0.0),
       optional_quantity("exit_angle", "likewise", dimension::angle, Range::any, 0.0),
       optional_quantity("tilt", "turns the magnet and its arc about z; 90 degrees bends towards +y",
                         dimension::angle, Range::any, 0.0),
       next_leg_parameter()});
}

}  // namespace

Frame Arc::in_plane_at(double distance) const {
  const double path = distance + length / 2;
  const double turn = length > 0 ? angle * path / length : 0;
  const double chord = turn == 0 ? path : path * std::sin(turn / 2) / (turn / 2);
  return rotated_frame({0, 0, -length / 2}, {0, 0, tilt})
      .compose(rotated_frame(chord * Vec3{std::sin(turn / 2), 0, std::cos(turn / 2)}, {0, turn, 0}));
}

Frame Arc::at(double distance) const {
  return in_plane_at(distance).compose(rotated_frame({}, {0, 0, -tilt}));
}

Parameter next_leg_parameter() {
  return {.name = "to",
          .description = "the name of the leg that follows; the element's own if left out",
          .kind = ParameterKind::name,
          .presence = Presence::optional};
}

ElementType handover_type() {
  return {"handover",
          "A plane beyond which particles belong to another [leg](lattices.md#legs). It has no field.",
          {next_leg_parameter()},
          build_handover};
}

ElementType rectangular_bend_type() {
  return {"rectangular_bend", "A magnet with parallel faces, which [bends the line](lattices.md#bends).",
          bend_parameters("between the faces, instead of `radius`"), build_rectangular_bend};
}

ElementType sector_bend_type() {
  return {"sector_bend", "A magnet with faces normal to its arc, which [bends the line](lattices.md#bends).",
          bend_parameters("of the arc, instead of `radius`"), build_sector_bend};
}

}  // namespace hornbeam
