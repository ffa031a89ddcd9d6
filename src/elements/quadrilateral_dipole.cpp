#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <utility>

#include "elements/enge_dipole.hpp"
#include "elements/parameters.hpp"

namespace hornbeam {
namespace {

/// In order round the magnet. The edges from each to the next are the entrance, a side, the exit and a side.
using DipoleCorners = std::array<Vec3, 4>;

std::vector<EngeFace> faces_of_quadrilateral(const DipoleCorners& corners,
                                             const std::array<double, 4>& gaps) {
  constexpr double gaps_in_fringe = 1.5;
  constexpr double least_turn = 1e-9;
  const auto edge = [&](std::size_t k) {
    const Vec3 chord = corners[(k + 1) % 4] - corners[k % 4];
    return chord / norm(chord);
  };
  const double sense = std::copysign(1.0, cross(edge(0), edge(1)).y);
  std::vector<EngeFace> faces;
  for (std::size_t k = 0; k < 4; ++k) {
    if (!(sense * cross(edge(k), edge(k + 1)).y > least_turn)) {
      throw ParameterError("x1", "the corners are not those of a convex quadrilateral",
                           "Give four different points: 1 and 2 on the entrance, 3 and 4 on the exit, and 3 "
                           "on the same side as 1.");
    }
    faces.push_back({.plane = {corners[k], sense * cross(edge(k), {0, 1, 0})},
                     .inner_cut = -gaps_in_fringe * gaps[k],
                     .outer_cut = gaps_in_fringe * gaps[k],
                     .gap = gaps[k],
                     .coefficients = {0, 4}});
  }
  return faces;
}

/// The range of z of the corners that the faces would have if each were moved to its outer cut.
Extent extent_of_fringes(const std::vector<EngeFace>& faces, Extent extent) {
  for (std::size_t k = 0; k < faces.size(); ++k) {
    const EngeFace& before = faces[k];
    const EngeFace& after = faces[(k + 1) % faces.size()];
    const Vec3& a = before.plane.outward;
    const Vec3& b = after.plane.outward;
    const double z =
        after.plane.point.z + (a.x * after.outer_cut - b.x * before.outer_cut) / (a.x * b.z - a.z * b.x);
    extent = {std::min(extent.begin, z), std::max(extent.end, z)};
  }
  return extent;
}

std::shared_ptr<const Element> build_quadrilateral_dipole(const ParameterValues& values) {
  const auto corner = [&](const std::string& number) {
    return Vec3{values.get("x" + number), 0, values.get("z" + number)};
  };
  const DipoleCorners corners{corner("1"), corner("2"), corner("4"), corner("3")};
  auto faces = faces_of_quadrilateral(corners, {values.get("entrance_gap"), 0, values.get("exit_gap"), 0});
  const auto [first, last] = std::ranges::minmax(corners, {}, &Vec3::z);
  const Extent body{first.z, last.z};
  const Extent extent = extent_of_fringes(faces, body);
  return std::make_shared<EngeDipole>(required_field(values, "field", "curvature"), std::move(faces), extent,
                                      body);
}

}  // namespace

ElementType quadrilateral_dipole_type() {
  const auto position = [](std::string_view name, std::string_view description) {
    return required_quantity(name, description, dimension::length);
  };
  return {"quadrilateral_dipole",
          "A magnet with four corners in its x-z plane, which leaves the line straight, as "
          "[ASTRA's dipole](lattices.md#the-magnets-of-astra-and-impact-t) does. It absorbs nothing.",
          {position("x1", "of one end of the entrance face"), position("z1", "likewise"),
           position("x2", "of its other end"), position("z2", "likewise"),
           position("x3", "of the end of the exit face on the side of the first corner"),
           position("z3", "likewise"), position("x4", "of its other end"), position("z4", "likewise"),
           optional_quantity("entrance_gap",
                             "sets the width of that fringe; with 0 the field ends without edge focusing",
                             dimension::length, Range::non_negative, 0.0),
           optional_quantity("exit_gap", "likewise", dimension::length, Range::non_negative, 0.0),
           optional_quantity("field", "By; a positive one bends electrons that move along +z towards +x",
                             dimension::magnetic_field),
           optional_quantity(
               "curvature",
               "in place of `field`: By over the beam's [rigidity](lattices.md#magnets-set-by-strength)",
               dimension::inverse_length)},
          build_quadrilateral_dipole};
}

}  // namespace hornbeam
