#pragma once

#include "hornbeam/core/vec3.hpp"

namespace hornbeam {

/// A right-handed orthonormal frame: its origin and axes in its parent's coordinates.
struct Frame {
  Vec3 origin;
  Vec3 x_axis{1, 0, 0};
  Vec3 y_axis{0, 1, 0};
  Vec3 z_axis{0, 0, 1};

  [[nodiscard]] Vec3 vector_to_local(const Vec3& v) const {
    return {dot(x_axis, v), dot(y_axis, v), dot(z_axis, v)};
  }
  [[nodiscard]] Vec3 vector_to_parent(const Vec3& v) const {
    return v.x * x_axis + v.y * y_axis + v.z * z_axis;
  }
  [[nodiscard]] Vec3 point_to_local(const Vec3& point) const { return vector_to_local(point - origin); }
  [[nodiscard]] Vec3 point_to_parent(const Vec3& point) const { return origin + vector_to_parent(point); }

  /// Whether coordinates are the same in this frame as in its parent.
  [[nodiscard]] bool is_parent() const {
    return origin == Vec3{} && x_axis == Vec3{1, 0, 0} && y_axis == Vec3{0, 1, 0};
  }

  /// `child`, which is given in this frame, in this frame's parent.
  [[nodiscard]] Frame compose(const Frame& child) const {
    return {point_to_parent(child.origin), vector_to_parent(child.x_axis), vector_to_parent(child.y_axis),
            vector_to_parent(child.z_axis)};
  }
};

/// The frame at `origin` turned by the right-hand rule about the parent's z, then x, then y axis, each
/// by that component of `angles` (rad).
Frame rotated_frame(const Vec3& origin, const Vec3& angles);

/// `axes` after the least rotation that brings their z onto the unit vector `direction`. If that points
/// backwards, they first make half a turn about their y, since the least rotation is ill defined near 180
/// deg.
Frame turned_onto(Frame axes, const Vec3& direction);

}  // namespace hornbeam
