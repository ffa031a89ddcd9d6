#pragma once

#include <vector>

#include "elements/element.hpp"
#include "elements/element_type.hpp"
#include "hornbeam/core/error.hpp"

namespace hornbeam {

/// a0 / 2 + the sum of ak cos(k w) + bk sin(k w), with w = 2 pi (z - centre) / period.
struct FourierSeries {
  std::vector<double> coefficients;  ///< a0, a1, b1, a2, b2, ...; not all zero
  double period = 0;                 ///< m
  double centre = 0;                 ///< m
};

/// Rows so close that the quintic spline through them has the series' derivatives too. Throws InputError.
AxisTable sample_series(const FourierSeries& series, const Extent& range, const SourceLocation& where);

}  // namespace hornbeam
