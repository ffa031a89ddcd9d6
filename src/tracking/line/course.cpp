#include "tracking/line/course.hpp"

#include <cmath>

#include "core/parallel/blocks.hpp"
#include "tracking/push/boris.hpp"

namespace hornbeam {
namespace {

/// A bunch keeps the laboratory's axes while its mean momentum is within so many standard errors of z.
constexpr double insignificant_errors = 5;
constexpr double rounding_of_direction = 1e-12;  // rad
/// A centre that winds about z twists the axes slightly. That is undone when it comes back to z.
constexpr double insignificant_twist = 0.01;  // rad

/// By the least rotation. A bunch that turns back keeps its y.
Frame turned_towards(Frame axes, const Vec3& direction) {
  if (dot(axes.z_axis, direction) < 0) {
    axes.x_axis = -axes.x_axis;
    axes.z_axis = -axes.z_axis;
  }
  const Vec3 x = axes.x_axis -
                 dot(axes.x_axis, direction) / (1 + dot(axes.z_axis, direction)) * (axes.z_axis + direction);
  const Vec3 y = cross(direction, x) / norm(cross(direction, x));
  return {axes.origin, cross(y, direction), y, direction};
}

Frame own_axes(const Frame& before, const Heading& heading) {
  if (!heading.is_directed()) {
    return before;
  }
  const Vec3& momentum = heading.momentum;
  const Frame turned = turned_towards(before, momentum / norm(momentum));
  const bool is_along_z = std::hypot(momentum.x, momentum.y) <
                          insignificant_errors * heading.noise + rounding_of_direction * momentum.z;
  const bool is_upright = turned.x_axis.x > 0 && std::abs(turned.x_axis.y) < insignificant_twist;
  return momentum.z > 0 && is_along_z && is_upright ? Frame{} : turned;
}

}  // namespace

// Only the way along the motion counts. So a centre that jumps, as particles appear or are lost, keeps its
// place on the line, and on a straight line s is z.
Course Course::continued_to(const Heading& heading) const {
  Course next{own_axes(axes, heading), s};
  next.axes.origin = heading.centre;
  const Vec3 chord = heading.centre - axes.origin;
  if (dot(axes.z_axis, next.axes.z_axis) < 0) {
    next.s += norm(chord);
    return next;
  }
  const Vec3 middle = axes.z_axis + next.axes.z_axis;
  const double sine = norm(next.axes.z_axis - axes.z_axis) / 2;  // of half the turn
  next.s += dot(chord, middle) / norm(middle) * (sine > 0 ? std::asin(sine) / sine : 1);
  return next;
}

Bunch in_own_axes(Bunch bunch, const Course& course, const Vec3& curvature) {
  if (course.has_laboratory_axes()) {
    return bunch;
  }
  const Frame& axes = course.axes;
  for_each_index(bunch.size(), [&](std::size_t i) {
    const Vec3 position = bunch.position.get(i);
    const Vec3 half_turn = dot(axes.z_axis, position - axes.origin) / 2 * curvature;
    bunch.position.set(i, axes.vector_to_local(position));
    bunch.momentum.set(i, axes.vector_to_local(boris_rotation(bunch.momentum.get(i), half_turn)));
  });
  return bunch;
}

}  // namespace hornbeam
