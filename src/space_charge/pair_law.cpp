#include "space_charge/pair_law.hpp"

#include <algorithm>
#include <cmath>

namespace hornbeam {

EllipsoidLaw::EllipsoidLaw(const Triple& semi_axes_in_frame, double precision)
    : semi_axes(semi_axes_in_frame), root_precision(precision / 4) {
  std::array<std::size_t, 3> order{0, 1, 2};
  std::ranges::stable_sort(order, {}, [&](std::size_t axis) { return semi_axes[axis]; });
  const double least = std::pow(semi_axes[order[0]], 2);
  const double middle = std::pow(semi_axes[order[1]], 2);
  const double most = std::pow(semi_axes[order[2]], 2);

  oblate = {{}, least, most - least};
  oblate.is_short[order[0]] = 1;
  prolate = {{1, 1, 1}, middle, most - middle};
  prolate.is_short[order[2]] = 0;
  is_oblate = middle == most;
  is_prolate = !is_oblate && middle == least;
  focal_semi_axes[order[1]] = std::sqrt(middle - least);
  focal_semi_axes[order[2]] = std::sqrt(most - least);

  // The first terms left out: 3/7 (focal length / r)^4 far away, and about 0.4 reach^5 in the series.
  far_squared = std::max(most, (most - least) * std::sqrt(3 / (7 * precision)));
  series_reach_squared = std::pow(precision, 0.4);
}

}  // namespace hornbeam
