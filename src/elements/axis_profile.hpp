#pragma once

#include <cstddef>
#include <vector>

#include "elements/axial_field.hpp"
#include "elements/spline_fit.hpp"
#include "elements/spline_lanes.hpp"

namespace hornbeam {

/// A smooth function that follows a table as closely as the table's precision warrants, so that three
/// derivatives can be taken. A table with corners is interpolated without overshoot, and has only one.
class AxisProfile {
 public:
  struct Piece {
    SplinePiece polynomial;
    double end = 0;
    double smoothness = 1;  ///< 0 where the second and third derivatives mean nothing
    /// The lengths over which the field varies, m: within the piece, and at its ends with the other
    /// pieces taken into account.
    double inner_scale = 0;
    double begin_scale = 0;
    double end_scale = 0;
  };

  /// The table has at least two rows. An exact one has neither noise nor rounding, and is interpolated.
  explicit AxisProfile(const AxisTable& table, bool is_exact = false);

  /// The points lie within the table.
  void evaluate(const FieldPoints& points, AxisLanes& axis) const;

  /// The largest magnitude of F'' + k^2 F over a range of z, from which the terms in r^2 and r^3 follow.
  [[nodiscard]] double largest_source(const Extent& depth, double k) const;

 private:
  [[nodiscard]] const Piece* piece_at(double z) const;
  void index_pieces();
  void measure_scales(double peak);

  std::vector<Piece> pieces_;
  SplineColumns columns_;
  std::vector<std::size_t> first_piece_;  ///< in each cell of a uniform grid
  double cells_per_metre_ = 0;
};

/// The largest magnitude in the table.
double peak_of(const AxisTable& table);

}  // namespace hornbeam
