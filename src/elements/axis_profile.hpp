#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "elements/axial_field.hpp"
#include "elements/spline_fit.hpp"

namespace hornbeam {

/// A smooth function that follows a table as closely as the table's precision warrants, so that three
/// derivatives can be taken. A table with corners is interpolated without overshoot, and has only one.
class AxisProfile {
 public:
  /// The table has at least two rows.
  explicit AxisProfile(const AxisTable& table);

  /// `z` lies within the table.
  [[nodiscard]] AxisValue at(double z) const {
    const std::size_t index = piece_at(z);
    const double s = z - pieces_[index].begin;
    const auto& c = pieces_[index].coefficients;
    const double to_end = std::min(s + scales_[index], (ends_[index] - z) + scales_[index + 1]);
    return {pieces_[index].value(z), c[1] + s * (2 * c[2] + s * (3 * c[3] + s * (4 * c[4] + s * 5 * c[5]))),
            smoothness_ * (2 * c[2] + s * (6 * c[3] + s * (12 * c[4] + s * 20 * c[5]))),
            smoothness_ * (6 * c[3] + s * (24 * c[4] + s * 60 * c[5])),
            1 / std::min(to_end, inner_scales_[index])};
  }

 private:
  [[nodiscard]] std::size_t piece_at(double z) const {
    const auto cell = static_cast<std::ptrdiff_t>((z - pieces_.front().begin) * cells_per_metre_);
    std::size_t index = first_piece_[std::clamp<std::ptrdiff_t>(cell, 0, std::ssize(first_piece_) - 1)];
    while (z > ends_[index] && index + 1 < ends_.size()) {
      ++index;
    }
    return index;
  }

  void index_pieces(double end);
  void measure_scales(double peak);

  std::vector<SplinePiece> pieces_;
  std::vector<double> ends_;
  std::vector<std::size_t> first_piece_;  ///< in each cell of a uniform grid
  double cells_per_metre_ = 0;
  double smoothness_ = 1;             ///< 0 where the second and third derivatives mean nothing
  std::vector<double> inner_scales_;  ///< the length over which the field varies in each piece, m
  std::vector<double> scales_;        ///< the same at the joints, with the other pieces taken into account
};

/// The largest magnitude in the table.
double peak_of(const AxisTable& table);

}  // namespace hornbeam
