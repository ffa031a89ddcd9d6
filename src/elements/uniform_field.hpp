#pragma once

#include <cmath>

#include "elements/element.hpp"

namespace hornbeam {

/// The part of the x-y plane that lies within all three limits.
struct CrossSection {
  Extent x{};
  Extent y{};
  double radius = HUGE_VAL;  ///< m

  [[nodiscard]] bool holds(const Vec3& point) const {
    return x.holds(point.x) && y.holds(point.y) && point.x * point.x + point.y * point.y <= radius * radius;
  }
};

/// Constant E and B between two hard edges, or everywhere.
class UniformField final : public Element {
 public:
  UniformField(const Extent& extent, const Vec3& electric, const Vec3& magnetic, const CrossSection& section)
      : Element(extent), electric_(electric), magnetic_(magnetic), section_(section) {}

  void add_field(const FieldPoints& points, FieldSamples& samples) const override;
  [[nodiscard]] Vec3 entrance_fringe(const Vec3& point) const override;
  [[nodiscard]] std::vector<Frame> sides() const override { return sides_of_box(section_.x, section_.y); }

 private:
  Vec3 electric_;
  Vec3 magnetic_;
  CrossSection section_;
};

}  // namespace hornbeam
