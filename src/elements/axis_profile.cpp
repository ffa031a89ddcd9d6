#include "elements/axis_profile.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <span>

namespace hornbeam {
namespace {

/// How many of the rows of at least `size` lie about a `unit` off the line through their neighbours.
std::size_t count_kinks(const AxisTable& table, double size, double unit) {
  const std::vector<double>& z = table.z;
  const std::vector<double>& value = table.value;
  std::size_t kinks = 0;
  for (std::size_t row = 1; row + 1 < z.size(); ++row) {
    const double line =
        std::lerp(value[row - 1], value[row + 1], (z[row] - z[row - 1]) / (z[row + 1] - z[row - 1]));
    const double kink = std::abs(value[row] - line);
    kinks += std::abs(value[row]) >= size && kink > unit / 4 && kink < 3 * unit ? 1 : 0;
  }
  return kinks;
}

/// The unit of the last printed digit near the peak, or 0 if the values show none.
double rounding_unit(const AxisTable& table) {
  constexpr std::size_t levels = 10;
  std::vector<double> sizes = table.value;
  for (double& size : sizes) {
    size = std::abs(size);
  }
  std::ranges::sort(sizes, std::greater{});
  sizes.erase(std::unique(sizes.begin(), sizes.end()), sizes.end());
  if (sizes.size() <= levels) {
    return 0;
  }
  double unit = sizes[0];
  for (std::size_t i = 0; i < levels; ++i) {
    unit = std::min(unit, sizes[i] - sizes[i + 1]);
  }
  // Rounded values near an extremum fill neighbouring levels; exact ones thin out.
  const bool dense = sizes[0] - sizes[levels] < 2.5 * levels * unit;
  // So do those of an even slope, but rounding alone makes a staircase of them.
  const bool stepped = count_kinks(table, sizes[levels], unit) >= levels / 2;
  // A slope that starts to bend looks stepped too, but its levels are not whole units apart.
  const bool on_levels = std::ranges::all_of(std::span(sizes).first(levels + 1), [&](double size) {
    return std::abs(std::remainder(sizes[0] - size, unit)) < unit / 8;
  });
  return dense && stepped && on_levels && unit < 0.011 * sizes[0] ? unit : 0;
}

struct Misfit {
  double rms = 0;
  double largest = 0;
};

Misfit misfit_of(const std::vector<SplinePiece>& pieces, const AxisTable& table) {
  Misfit misfit;
  std::size_t piece = 0;
  for (std::size_t row = 0; row < table.z.size(); ++row) {
    while (piece + 1 < pieces.size() && pieces[piece + 1].begin <= table.z[row]) {
      ++piece;
    }
    const double residual = std::abs(pieces[piece].value(table.z[row]) - table.value[row]);
    misfit.rms += residual * residual;
    misfit.largest = std::max(misfit.largest, residual);
  }
  misfit.rms = std::sqrt(misfit.rms / static_cast<double>(table.z.size()));
  return misfit;
}

/// Whether the misfit of `pieces` is only a feature between their knots. With knots on three rows in
/// four, noise would fall to about half.
bool hides_feature(const std::vector<SplinePiece>& pieces, const AxisTable& table) {
  const std::size_t rows = table.z.size();
  return 4 * pieces.size() > rows &&
         8 * misfit_of(fit_spline(table, 3 * rows / 4), table).rms < misfit_of(pieces, table).rms;
}

/// Adds knots until the misfit is down to the table's rounding. Where the noise has another source, the
/// Bayesian information criterion says when knots start to follow it.
std::vector<SplinePiece> smoothest_fit(const AxisTable& table, double peak) {
  const std::size_t rows = table.z.size();
  const auto count = static_cast<double>(rows);
  const double unit = std::max(rounding_unit(table), 1e-8 * peak);
  std::vector<SplinePiece> best;
  double best_score = std::numeric_limits<double>::infinity();
  bool improving = true;
  for (std::size_t freedom = 6; 2 * freedom <= rows; freedom += freedom / 4) {
    std::vector<SplinePiece> pieces = fit_spline(table, freedom);
    const Misfit misfit = misfit_of(pieces, table);
    if (misfit.rms <= unit / 3 && misfit.largest <= unit) {
      return pieces;
    }
    const double score = 2 * count * std::log(misfit.rms) + static_cast<double>(freedom) * std::log(count);
    // A misfit that stands out, or is large, is a feature that the knots do not resolve yet.
    const bool noise_like =
        misfit.rms < 0.02 * peak && misfit.largest < std::max(8 * misfit.rms, 1e-4 * peak);
    improving = score < best_score;
    if (improving && noise_like) {
      best_score = score;
      best = std::move(pieces);
    }
  }
  return improving || hides_feature(best, table) ? fit_spline(table, rows) : best;
}

/// Whether the spline swings between rows by more than a sine sampled eight times a period does.
bool rings(const std::vector<SplinePiece>& pieces, const AxisTable& table, double peak) {
  std::size_t piece = 0;
  for (std::size_t row = 0; row + 1 < table.z.size(); ++row) {
    const double z = (table.z[row] + table.z[row + 1]) / 2;
    while (piece + 1 < pieces.size() && pieces[piece + 1].begin <= z) {
      ++piece;
    }
    const auto [low, high] = std::minmax(table.value[row], table.value[row + 1]);
    const double value = pieces[piece].value(z);
    if (!(value >= low - 0.085 * peak && value <= high + 0.085 * peak)) {
      return true;
    }
  }
  return false;
}

inline AxisValue value_in(const AxisProfile::Piece& piece, double z) {
  const double s = z - piece.polynomial.begin;
  const auto& c = piece.polynomial.coefficients;
  const double from_ends = std::min(piece.begin_scale + s, piece.end_scale + (piece.end - z));
  return {piece.polynomial.value(z), c[1] + s * (2 * c[2] + s * (3 * c[3] + s * (4 * c[4] + s * (5 * c[5])))),
          piece.smoothness * (2 * c[2] + s * (6 * c[3] + s * (12 * c[4] + s * (20 * c[5])))),
          piece.smoothness * (6 * c[3] + s * (24 * c[4] + s * (60 * c[5]))),
          1 / (from_ends < piece.inner_scale ? from_ends : piece.inner_scale)};
}

}  // namespace

double peak_of(const AxisTable& table) {
  double peak = 0;
  for (std::size_t row = 0; row < table.value.size(); ++row) {
    peak = std::max(peak, std::hypot(table.value[row], table.imaginary.empty() ? 0 : table.imaginary[row]));
  }
  return peak;
}

AxisProfile::AxisProfile(const AxisTable& table, bool is_exact) {
  const double peak = peak_of(table);
  std::vector<SplinePiece> spline = is_exact ? fit_spline(table, table.z.size()) : smoothest_fit(table, peak);
  const bool has_corners = rings(spline, table, peak);
  if (has_corners) {
    spline = monotone_cubic(table);
  }
  for (std::size_t i = 0; i < spline.size(); ++i) {
    pieces_.push_back(
        {spline[i], i + 1 < spline.size() ? spline[i + 1].begin : table.z.back(), has_corners ? 0.0 : 1.0});
  }
  index_pieces();
  measure_scales(peak);
  columns_.smoothness = pieces_.front().smoothness;
  for (std::size_t i = 0; i < pieces_.size() + SplineColumns::padding; ++i) {
    const Piece& piece = pieces_[std::min(i, pieces_.size() - 1)];
    const auto& [c0, c1, c2, c3, c4, c5] = piece.polynomial.coefficients;
    const std::array values{c0,
                            c1,
                            c2,
                            c3,
                            c4,
                            c5,
                            piece.polynomial.begin,
                            piece.end,
                            piece.inner_scale,
                            piece.begin_scale,
                            piece.end_scale};
    for (std::size_t k = 0; k < values.size(); ++k) {
      columns_.columns.at(k).push_back(values.at(k));
    }
  }
}

inline const AxisProfile::Piece* AxisProfile::piece_at(double z) const {
  const auto cell = static_cast<std::ptrdiff_t>((z - pieces_.front().polynomial.begin) * cells_per_metre_);
  const Piece* piece =
      &pieces_[first_piece_[std::clamp<std::ptrdiff_t>(cell, 0, std::ssize(first_piece_) - 1)]];
  while (z > piece->end && piece != &pieces_.back()) {
    ++piece;
  }
  return piece;
}

void AxisProfile::evaluate(const FieldPoints& points, AxisLanes& axis) const {
  const auto [low, high] = range_of(points.position.z, points.count);
  const auto index_of = [&](double z) { return static_cast<std::size_t>(piece_at(z) - pieces_.data()); };
  if (evaluate_nearby(columns_, index_of(low), index_of(high), points, axis)) {
    return;
  }
  for (std::size_t i = 0; i < points.count; ++i) {
    axis.set(i, value_in(*piece_at(points.position.z[i]), points.position.z[i]));
  }
}

double AxisProfile::largest_source(const Extent& depth, double k) const {
  const Extent whole{pieces_.front().polynomial.begin, pieces_.back().end};
  const double from = std::clamp(depth.begin, whole.begin, whole.end);
  const double to = std::clamp(depth.end, whole.begin, whole.end);
  double largest = 0;
  for (const Piece& piece : std::span(piece_at(from), piece_at(to) + 1)) {
    for (const double share : {0.0, 0.25, 0.5, 0.75, 1.0}) {
      const AxisValue axis =
          value_in(piece, std::lerp(std::max(from, piece.polynomial.begin), std::min(to, piece.end), share));
      largest = std::max(largest, std::abs(axis.second + k * k * axis.value));
    }
  }
  return largest;
}

void AxisProfile::index_pieces() {
  const double begin = pieces_.front().polynomial.begin;
  first_piece_.resize(4 * pieces_.size());
  cells_per_metre_ = static_cast<double>(first_piece_.size()) / (pieces_.back().end - begin);
  std::size_t piece = 0;
  for (std::size_t cell = 0; cell < first_piece_.size(); ++cell) {
    while (begin + static_cast<double>(cell) / cells_per_metre_ > pieces_[piece].end) {
      ++piece;
    }
    first_piece_[cell] = piece;
  }
}

void AxisProfile::measure_scales(double peak) {
  const double length = pieces_.back().end - pieces_.front().polynomial.begin;
  double scale = length;
  for (Piece& piece : pieces_) {
    piece.inner_scale = piece.begin_scale = piece.end_scale = length;
    for (const double share : {0.0, 0.25, 0.5, 0.75, 1.0}) {
      const AxisValue axis = value_in(piece, std::lerp(piece.polynomial.begin, piece.end, share));
      if (axis.first != 0) {
        piece.inner_scale = std::min(piece.inner_scale, peak / std::abs(axis.first));
      }
      if (axis.second != 0) {
        piece.inner_scale = std::min(piece.inner_scale, std::sqrt(peak / std::abs(axis.second)));
      }
      if (axis.third != 0) {
        piece.inner_scale = std::min(piece.inner_scale, std::cbrt(peak / std::abs(axis.third)));
      }
    }
    piece.begin_scale = scale;
    scale = std::min(piece.inner_scale, scale + (piece.end - piece.polynomial.begin));
  }
  scale = length;
  for (std::size_t i = pieces_.size(); i-- > 0;) {
    Piece& piece = pieces_[i];
    piece.end_scale = scale;
    scale = std::min(piece.inner_scale, scale + (piece.end - piece.polynomial.begin));
  }
}

}  // namespace hornbeam
