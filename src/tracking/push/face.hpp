#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "tracking/push/beamline.hpp"

namespace hornbeam {

/// A plane on which sub-steps end: a hard edge, a side of an aperture, or a screen. They end a clearance
/// beyond it, so that rounding never leaves in doubt which side a particle is on.
class Face {
 public:
  Face(const Region& region, double depth)
      : region_(&region),
        depth_(depth),
        height_(dot(region.frame.z_axis, region.frame.origin) + depth),
        clearance_(1e-14 * (1 + norm(region.frame.origin) + std::abs(depth))) {}

  [[nodiscard]] const Region& region() const { return *region_; }
  /// Along its normal, from the laboratory's origin, m.
  [[nodiscard]] double height() const { return height_; }

  /// The time to clear the face in a straight line; infinite if it is not ahead.
  [[nodiscard]] double time_to_clear(const Vec3& position, const Vec3& velocity) const {
    const double speed = normal_part(velocity);
    const double distance = (depth_ - region_->depth(position)) * std::copysign(1.0, speed);
    if (speed == 0 || distance < 0) {
      return std::numeric_limits<double>::infinity();
    }
    return (distance + clearance_) / std::abs(speed);
  }

  /// The same under constant acceleration, for the crossing in the direction of `heading`.
  [[nodiscard]] double time_to_clear(const Vec3& position, const Vec3& velocity, const Vec3& acceleration,
                                     const Vec3& heading) const {
    const double sign = std::copysign(1.0, normal_part(heading));
    const double distance = sign * (depth_ - region_->depth(position)) + clearance_;
    const double speed = sign * normal_part(velocity);
    const double gain = sign * normal_part(acceleration);
    const double arrival_speed = std::sqrt(speed * speed + 2 * gain * distance);
    return speed > 0 ? 2 * distance / (speed + arrival_speed) : (arrival_speed - speed) / gain;
  }

  /// How far `point` has gone through the face since `start`, m; negative if it is still on that side. From a
  /// `start` on the face, either way leads through it.
  [[nodiscard]] double penetration(const Vec3& start, const Vec3& point) const {
    const double side = side_of(start);
    const double depth = depth_ - region_->depth(point);
    return side == 0 ? std::abs(depth) : side * depth;
  }

  /// Whether the way between two points comes near enough to count as meeting the face.
  [[nodiscard]] bool is_touched(const Vec3& from, const Vec3& to) const {
    const double before = region_->depth(from) - depth_;
    const double after = region_->depth(to) - depth_;
    return std::min(before, after) <= 2 * table_end_margin &&
           std::max(before, after) >= -2 * table_end_margin;
  }

  /// `point`, moved back to the side of `start` if it has reached the face.
  [[nodiscard]] Vec3 held_back(const Vec3& start, const Vec3& point) const {
    return point +
           side_of(start) * std::max(0.0, penetration(start, point) + clearance_ / 2) * region_->frame.z_axis;
  }

  /// How long ago a particle that came from `start` cleared the face, at its present velocity; zero if it
  /// has not.
  [[nodiscard]] double time_since_clearing(const Vec3& start, const Vec3& position,
                                           const Vec3& velocity) const {
    const double excess = penetration(start, position) - clearance_;
    return excess > 0 ? excess / std::abs(normal_part(velocity)) : 0;
  }

  /// Whether moving by `displacement` matters no more than rounding does.
  [[nodiscard]] bool is_negligible(const Vec3& displacement) const {
    return std::abs(normal_part(displacement)) <= clearance_;
  }

 private:
  [[nodiscard]] double side_of(const Vec3& point) const {
    const double height = region_->depth(point) - depth_;
    return height == 0 ? 0 : std::copysign(1.0, height);
  }
  [[nodiscard]] double normal_part(const Vec3& vector) const { return dot(region_->frame.z_axis, vector); }

  const Region* region_;
  double depth_;
  double height_;
  double clearance_;
};

}  // namespace hornbeam
