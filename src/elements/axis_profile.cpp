#include "elements/axis_profile.hpp"

#include <cmath>
#include <functional>
#include <limits>

namespace hornbeam {
namespace {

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
  return dense && unit < 0.011 * sizes[0] ? unit : 0;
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
  return improving ? fit_spline(table, rows) : best;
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

}  // namespace

double peak_of(const AxisTable& table) {
  const auto [low, high] = std::ranges::minmax(table.value);
  return std::max(-low, high);
}

AxisProfile::AxisProfile(const AxisTable& table) {
  const double peak = peak_of(table);
  pieces_ = smoothest_fit(table, peak);
  if (rings(pieces_, table, peak)) {
    pieces_ = monotone_cubic(table);
    smoothness_ = 0;
  }
  index_pieces(table.z.back());
  measure_scales(peak);
}

void AxisProfile::index_pieces(double end) {
  for (std::size_t i = 1; i < pieces_.size(); ++i) {
    ends_.push_back(pieces_[i].begin);
  }
  ends_.push_back(end);
  first_piece_.resize(4 * pieces_.size());
  cells_per_metre_ = static_cast<double>(first_piece_.size()) / (end - pieces_.front().begin);
  std::size_t piece = 0;
  for (std::size_t cell = 0; cell < first_piece_.size(); ++cell) {
    const double z = pieces_.front().begin + static_cast<double>(cell) / cells_per_metre_;
    while (z > ends_[piece]) {
      ++piece;
    }
    first_piece_[cell] = piece;
  }
}

void AxisProfile::measure_scales(double peak) {
  const std::size_t count = pieces_.size();
  const double length = ends_.back() - pieces_.front().begin;
  inner_scales_.assign(count, length);
  scales_.assign(count + 1, length);
  if (peak == 0) {
    return;
  }
  for (std::size_t i = 0; i < count; ++i) {
    for (const double share : {0.01, 0.25, 0.5, 0.75, 0.99}) {
      const AxisValue axis = at(std::lerp(pieces_[i].begin, ends_[i], share));
      const double wavenumber =
          std::max({std::abs(axis.first) / peak, std::sqrt(std::abs(axis.second) / peak), 1 / length});
      inner_scales_[i] = std::min(inner_scales_[i], 1 / wavenumber);
    }
  }
  for (std::size_t i = 0; i < count; ++i) {
    scales_[i + 1] = std::min(inner_scales_[i], scales_[i] + (ends_[i] - pieces_[i].begin));
  }
  for (std::size_t i = count; i-- > 0;) {
    scales_[i] = std::min({scales_[i], inner_scales_[i], scales_[i + 1] + (ends_[i] - pieces_[i].begin)});
  }
}

}  // namespace hornbeam
