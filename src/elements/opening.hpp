#pragma once

#include <optional>

#include "elements/element.hpp"

namespace hornbeam {

/// A clear cross-section about the z axis, with matter all around it.
struct Opening {
  double half_width = 0;   ///< m; may be infinite
  double half_height = 0;  ///< m; may be infinite
  bool rectangular = false;
  double flare = 0;  ///< 1/m; the half sizes are those at z = 0, and go as 1 + flare z

  [[nodiscard]] bool contains(const Vec3& point) const;
  [[nodiscard]] bool contains_circle(double radius) const {
    return radius < half_width && radius < half_height;
  }
  /// As Element::first_hit, for matter that fills `extent`.
  [[nodiscard]] std::optional<double> first_hit(const Extent& extent, const Vec3& from, const Vec3& to) const;
};

}  // namespace hornbeam
