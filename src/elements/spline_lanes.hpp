#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "elements/axial_field.hpp"

namespace hornbeam {

/// The pieces of an AxisProfile with an array for each member, so that a vector can hold several pieces'
/// values.
struct SplineColumns {
  /// After the six coefficients. The scale at z is the least of the inner one, and of those at the ends, each
  /// grown by its distance.
  enum Column : std::size_t { begin = 6, end, inner_scale, begin_scale, end_scale, count };

  static constexpr std::size_t padding = 8;  ///< values after the last piece's

  std::array<std::vector<double>, count> columns;
  double smoothness = 1;  ///< 0 where the second and third derivatives mean nothing
};

/// For points that lie on the pieces from `first` to `last`. Returns false, and does nothing, if those are
/// more than a vector holds.
bool evaluate_nearby(const SplineColumns& spline, std::size_t first, std::size_t last,
                     const FieldPoints& points, AxisLanes& axis);

}  // namespace hornbeam
