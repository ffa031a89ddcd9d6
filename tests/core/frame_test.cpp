#include "core/frame.hpp"

#include "core/constants.hpp"
#include "support/catch.hpp"

namespace hornbeam {

TEST_CASE("rotations follow the right-hand rule, about z, then x, then y") {
  constexpr double quarter = constants::pi / 2;
  CHECK(norm(rotated_frame({}, {quarter, 0, 0}).y_axis - Vec3{0, 0, 1}) < 1e-15);
  CHECK(norm(rotated_frame({}, {0, quarter, 0}).z_axis - Vec3{1, 0, 0}) < 1e-15);
  CHECK(norm(rotated_frame({}, {0, 0, quarter}).x_axis - Vec3{0, 1, 0}) < 1e-15);
  // y goes to -x about z, stays there about x, and goes to z about y.
  CHECK(norm(rotated_frame({}, {quarter, quarter, quarter}).y_axis - Vec3{0, 0, 1}) < 1e-15);
}

TEST_CASE("axes are turned onto a direction about the normal to both") {
  const Frame axes = rotated_frame({1, -2, 3}, {0.3, -0.7, 1.9});
  const Frame turned = turned_onto(axes, axes.vector_to_parent(Vec3{2, 1, 2} / 3));
  CHECK(norm(turned.vector_to_parent({1, -2, 0}) - axes.vector_to_parent({1, -2, 0})) < 1e-14);
  CHECK(norm(cross(turned.x_axis, turned.y_axis) - turned.z_axis) < 1e-14);
  CHECK(turned.origin == axes.origin);
  CHECK(norm(turned_onto(axes, -axes.z_axis).y_axis - axes.y_axis) < 1e-14);
}

TEST_CASE("a point survives the way into a frame and back") {
  const Frame frame = rotated_frame({1, -2, 3}, {0.3, -0.7, 1.9});
  const Vec3 point{0.4, 0.5, -0.6};
  CHECK(norm(frame.point_to_parent(frame.point_to_local(point)) - point) < 1e-14);
  CHECK(norm(frame.point_to_local({1, -2, 3})) == 0);
}

}  // namespace hornbeam
