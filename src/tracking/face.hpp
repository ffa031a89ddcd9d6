#pragma once

#include <cmath>
#include <limits>

#include "tracking/beamline.hpp"

namespace hornbeam {

/// A plane on which sub-steps end: a hard edge, a side of an aperture, or a screen. They end a clearance
/// beyond it, so that rounding never leaves in doubt which side a particle is on.
class Face {
 public:
  Face(const Region& region, double depth)
      : region_(&region),
        depth_(depth),
        clearance_(1e-14 * (1 + norm(region.frame.origin) + std::abs(depth))) {}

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

  /// Whether moving by `displacement` matters no more than rounding does.
  [[nodiscard]] bool is_negligible(const Vec3& displacement) const {
    return std::abs(normal_part(displacement)) <= clearance_;
  }

 private:
  [[nodiscard]] double normal_part(const Vec3& vector) const { return dot(region_->frame.z_axis, vector); }

  const Region* region_;
  double depth_;
  double clearance_;
};

}  // namespace hornbeam
