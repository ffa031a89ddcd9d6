#pragma once

#include "elements/element.hpp"

namespace hornbeam {

/// Constant E and B between two hard edges, or everywhere.
class UniformField final : public Element {
 public:
  UniformField(const Extent& extent, const Vec3& electric, const Vec3& magnetic)
      : Element(extent), electric_(electric), magnetic_(magnetic) {}

  void add_field(const FieldPoints& points, FieldSamples& samples) const override;
  [[nodiscard]] Vec3 entrance_fringe(const Vec3& point) const override;

 private:
  Vec3 electric_;
  Vec3 magnetic_;
};

}  // namespace hornbeam
