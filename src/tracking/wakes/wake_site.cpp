#include "tracking/wakes/wake_site.hpp"

#include <algorithm>
#include <cmath>

namespace hornbeam {

WakeSite::WakeSite(const PlacedElement& placed)
    : placed_(&placed),
      junction_(as_junction(*placed.element)),
      frame_(placed.frame),
      extent_(placed.wake->extent) {
  if (junction_ != nullptr) {
    const Arc& arc = junction_->arc();
    frame_ = frame_.compose(arc.in_plane_at(0));
    curvature_ = arc.length > 0 ? arc.angle / arc.length : 0;
  }
  // A screen on a thin wake sees its kick, so that a run can start from there.
  if (extent_.end - extent_.begin < table_end_margin) {
    extent_ = {extent_.begin - 2 * table_end_margin, extent_.begin - table_end_margin};
  }
}

bool WakeSite::is_on(int leg) const {
  return covers_leg(placed_->leg, leg) || (junction_ != nullptr && leg == placed_->next_leg);
}

Frame WakeSite::axes_at(double place) const {
  if (curvature_ == 0) {
    return frame_;
  }
  const Arc& arc = junction_->arc();
  return placed_->frame.compose(arc.in_plane_at(std::clamp(place, -arc.length / 2, arc.length / 2)));
}

Vec3 WakeSite::coordinates_in_bend(const Vec3& point) const {
  const auto [x, y, z] = frame_.point_to_local(point);
  const double half_turn = std::abs(junction_->arc().angle) / 2;
  const double turn = std::clamp(std::atan2(curvature_ * z, 1 - curvature_ * x), -half_turn, half_turn);
  const double cosine = std::cos(turn);
  const double sine = std::sin(turn);
  const double across = x - 2 * std::pow(std::sin(turn / 2), 2) / curvature_;
  const double along = z - sine / curvature_;
  return {cosine * across - sine * along, y, turn / curvature_ + sine * across + cosine * along};
}

WakePassage WakeSite::passage(const Vec3& from, const Vec3& to) const {
  const double start = coordinates_of(from).z;
  const double end = coordinates_of(to).z;
  const double first = std::clamp(start, extent_.begin, extent_.end);
  const double last = std::clamp(end, extent_.begin, extent_.end);
  if (first == last) {
    return {};
  }
  return {std::abs(last - first) / (extent_.end - extent_.begin),
          ((first + last) / 2 - start) / (end - start)};
}

}  // namespace hornbeam
