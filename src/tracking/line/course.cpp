#include "tracking/line/course.hpp"

#include <algorithm>
#include <cmath>

#include "core/lane_loops.hpp"
#include "tracking/push/boris.hpp"

namespace hornbeam {
namespace {

/// A bunch keeps the laboratory's axes while its mean momentum is within so many standard errors of z.
constexpr double insignificant_errors = 5;
constexpr double rounding_of_direction = 1e-12;  // rad
/// A centre that winds about z twists the axes slightly. That is undone when it comes back to z.
constexpr double insignificant_twist = 0.01;  // rad

Frame own_axes(const Frame& before, const Heading& heading) {
  if (!heading.is_directed()) {
    return before;
  }
  const bool goes_back = dot(heading.momentum, before.z_axis) < -norm(heading.momentum) / 2;
  const Vec3 momentum = goes_back ? -heading.momentum : heading.momentum;
  const Frame turned = turned_onto(before, momentum / norm(momentum));
  const bool is_along_z = std::hypot(momentum.x, momentum.y) <
                          insignificant_errors * heading.noise + rounding_of_direction * momentum.z;
  const bool is_upright = turned.x_axis.x > 0 && std::abs(turned.x_axis.y) < insignificant_twist;
  return momentum.z > 0 && is_along_z && is_upright ? Frame{} : turned;
}

HORNBEAM_LANE_LOOPS void turn_particles(const BunchView& bunch, Frame axes, Vec3 curvature, std::size_t first,
                                        std::size_t last, Orbits& turned) {
  HORNBEAM_INDEPENDENT_ITERATIONS
  for (std::size_t i = first; i < last; ++i) {
    const Vec3 position = bunch.position.get(i);
    const Vec3 half_turn = dot(axes.z_axis, position - axes.origin) / 2 * curvature;
    turned.position.set(i, axes.vector_to_local(position));
    turned.momentum.set(i, axes.vector_to_local(boris_rotation(bunch.momentum.get(i), half_turn)));
  }
  for (std::size_t i = first; bunch.has_spin && i < last; ++i) {
    const Vec3 half_turn = dot(axes.z_axis, bunch.position.get(i) - axes.origin) / 2 * curvature;
    turned.spin.set(i, axes.vector_to_local(boris_rotation(bunch.spin.get(i), half_turn)));
  }
}

}  // namespace

// Only the way along the motion counts. So a centre that jumps, as particles appear or are lost, keeps its
// place on the line, and on a straight line s is z.
Course Course::continued_to(const Heading& heading) const {
  Course next{own_axes(axes, heading), s};
  next.axes.origin = heading.centre;
  const Vec3 chord = heading.centre - axes.origin;
  const Vec3 middle = axes.z_axis + next.axes.z_axis;
  const double sine = norm(next.axes.z_axis - axes.z_axis) / 2;  // of half the turn
  next.s += dot(chord, middle) / norm(middle) * (sine > 0 ? std::asin(sine) / sine : 1);
  return next;
}

BunchView in_own_axes(BunchView bunch, const Course& course, const Vec3& curvature, Orbits& room) {
  if (course.has_laboratory_axes()) {
    return bunch;
  }
  room.resize(bunch.size(), bunch.size());
  room.keep_spin(room.has_spin || bunch.has_spin);
  constexpr std::size_t block = 4096;
#pragma omp parallel for schedule(static) if (bunch.size() > block)
  for (std::size_t first = 0; first < bunch.size(); first += block) {
    turn_particles(bunch, course.axes, curvature, first, std::min(first + block, bunch.size()), room);
  }
  bunch.position = {room.position, bunch.size()};
  bunch.momentum = {room.momentum, bunch.size()};
  bunch.spin = {room.spin, bunch.spin.x.size()};
  return bunch;
}

}  // namespace hornbeam
