#pragma once

#include <vector>

#include "elements/element_type.hpp"
#include "elements/junction.hpp"
#include "elements/wake.hpp"

namespace hornbeam {

/// How a straight flight passes a wake.
struct WakePassage {
  double share = 0;   ///< of the wake's length
  double moment = 0;  ///< the share of the flight after which it is half-way through that
};

/// An element's wake in the laboratory. Its axis is the element's own, which in a bend is the arc.
class WakeSite {
 public:
  /// Refers to `placed`, which has a wake.
  explicit WakeSite(const PlacedElement& placed);

  [[nodiscard]] const std::string& name() const { return placed_->name; }
  [[nodiscard]] const std::vector<WakeTerm>& terms() const { return placed_->wake->terms; }
  /// Along the axis. It always has a length.
  [[nodiscard]] const Extent& extent() const { return extent_; }
  [[nodiscard]] bool is_on(int leg) const;

  /// The offsets of `point` from the axis, and its place along it, m.
  [[nodiscard]] Vec3 coordinates_of(const Vec3& point) const {
    return curvature_ == 0 ? frame_.point_to_local(point) : coordinates_in_bend(point);
  }
  /// At a place along the axis.
  [[nodiscard]] Frame axes_at(double place) const;
  [[nodiscard]] WakePassage passage(const Vec3& from, const Vec3& to) const;

 private:
  [[nodiscard]] Vec3 coordinates_in_bend(const Vec3& point) const;

  const PlacedElement* placed_;
  const Junction* junction_;
  Frame frame_;  ///< in the middle of the axis
  Extent extent_;
  double curvature_ = 0;  ///< 1/m, towards x
};

}  // namespace hornbeam
