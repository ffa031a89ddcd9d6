#include "core/frame.hpp"

#include <cmath>

namespace hornbeam {

Frame rotated_frame(const Vec3& origin, const Vec3& angles) {
  const Vec3 c{std::cos(angles.x), std::cos(angles.y), std::cos(angles.z)};
  const Vec3 s{std::sin(angles.x), std::sin(angles.y), std::sin(angles.z)};
  const Frame about_x{{}, {1, 0, 0}, {0, c.x, s.x}, {0, -s.x, c.x}};
  const Frame about_y{origin, {c.y, 0, -s.y}, {0, 1, 0}, {s.y, 0, c.y}};
  const Frame about_z{{}, {c.z, s.z, 0}, {-s.z, c.z, 0}, {0, 0, 1}};
  return about_y.compose(about_x).compose(about_z);
}

Frame turned_onto(Frame axes, const Vec3& direction) {
  if (dot(axes.z_axis, direction) < 0) {
    axes.x_axis = -axes.x_axis;
    axes.z_axis = -axes.z_axis;
  }
  const Vec3 x = axes.x_axis -
                 dot(axes.x_axis, direction) / (1 + dot(axes.z_axis, direction)) * (axes.z_axis + direction);
  const Vec3 y = cross(direction, x) / norm(cross(direction, x));
  return {axes.origin, cross(y, direction), y, direction};
}

}  // namespace hornbeam
