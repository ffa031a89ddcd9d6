#include "space_charge/kernels/pair_law.hpp"

#include <algorithm>
#include <cmath>

namespace hornbeam::space_charge {

ShapeLaw::ShapeLaw(ShapeKind shape_kind, const Triple& semi_axes_in_frame, double relative_error)
    : kind(shape_kind), semi_axes(semi_axes_in_frame), precision(relative_error) {
  const auto [shortest, longest] = std::ranges::minmax(semi_axes);
  for (std::size_t axis = 0; axis < 3; ++axis) {
    focal_semi_axes[axis] = std::sqrt((semi_axes[axis] - shortest) * (semi_axes[axis] + shortest));
  }
  // The first term left out is at most 3/7 (focal length / distance)^4.
  far_squared =
      std::max(longest * longest, (longest * longest - shortest * shortest) * std::sqrt(3 / (7 * precision)));
}

}  // namespace hornbeam::space_charge
