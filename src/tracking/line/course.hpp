#pragma once

#include "core/frame.hpp"
#include "tracking/particles.hpp"

namespace hornbeam {

/// Where a bunch is and how it moves. Means are weighted by charge, and momenta are gamma beta.
struct Heading {
  Vec3 centre;  ///< m
  Vec3 momentum;
  double momentum_squared = 0;  ///< the mean square
  double noise = 0;             ///< the standard error of `momentum` across itself

  /// False for a bunch that has next to no motion in common, as one that expands at rest.
  [[nodiscard]] bool is_directed() const { return 2 * dot(momentum, momentum) > momentum_squared; }
};

/// The way of the bunch's centre so far.
struct Course {
  /// The beam's own axes, with the centre as their origin. z is along the mean momentum, or against it for a
  /// bunch that has turned back, and x and y are carried along without a twist.
  Frame axes;
  double s = 0;  ///< m of path

  /// Of a centre that is on a straight part of the deck's line, whose s is the z of `path`.
  static Course on(const Frame& path, const Vec3& centre) {
    return {{centre, path.x_axis, path.y_axis, path.z_axis}, path.point_to_local(centre).z};
  }

  /// The same axes about the laboratory's origin.
  [[nodiscard]] Frame rotation() const { return {{}, axes.x_axis, axes.y_axis, axes.z_axis}; }
  [[nodiscard]] bool has_laboratory_axes() const { return rotation().is_parent(); }

  /// After a stretch that is short enough to be taken for an arc. The axes stay as they are for a heading
  /// that is not directed.
  [[nodiscard]] Course continued_to(const Heading& heading) const;
};

/// `bunch` in the rotation() of `course`, from the laboratory. It refers to `bunch`, and to `room` for its
/// positions and momenta. The path turns by `curvature` (rad/m, about that vector), so each momentum is
/// measured against its direction at the particle's own z. Otherwise a bunch's length would pass for a
/// divergence inside a bend.
BunchView in_own_axes(BunchView bunch, const Course& course, const Vec3& curvature, Orbits& room);

}  // namespace hornbeam
