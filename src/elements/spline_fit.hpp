#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "elements/element_type.hpp"

namespace hornbeam {

/// A polynomial in z - begin, which holds up to the next piece's begin.
struct SplinePiece {
  double begin = 0;
  std::array<double, 6> coefficients{};  ///< from the constant upwards

  [[nodiscard]] double value(double z) const {
    const double s = z - begin;
    const auto& c = coefficients;
    return c[0] + s * (c[1] + s * (c[2] + s * (c[3] + s * (c[4] + s * c[5]))));
  }
};

/// The least-squares quintic spline with `freedom` coefficients, its knots spread evenly over the table's
/// rows. Nothing is assumed at the ends. As many coefficients as rows interpolate; fewer than six give one
/// polynomial of lower degree.
std::vector<SplinePiece> fit_spline(const AxisTable& table, std::size_t freedom);

/// The cubic through every row that never overshoots (Fritsch and Butland's slopes).
std::vector<SplinePiece> monotone_cubic(const AxisTable& table);

}  // namespace hornbeam
