#include "tracking/matrix/differences.hpp"

#include <algorithm>
#include <cmath>

namespace hornbeam {
namespace {

constexpr double largest_offset = 3e-5;
constexpr double offset_ratio = 4;
constexpr int offset_sizes = 6;
constexpr double pilot_offset = 1e-8;
/// Offsets are smaller by as much as the map magnifies them, up to this.
constexpr double greatest_magnification = 1e4;
constexpr double sufficient_error = 1e-7;
constexpr double greatest_miss = 1e-6;

/// Half the sum and half the difference of the slopes on the two sides of zero.
struct Slopes {
  PhaseVector mean{};
  PhaseVector kink{};
};

using Differences = std::array<Slopes, phase_space_size>;

double magnitude_of(const PhaseVector& column) {
  double largest = 1;
  for (const double value : column) {
    largest = std::max(largest, std::abs(value));
  }
  return largest;
}

std::optional<Differences> take_differences(const PhaseMap& map, double size,
                                            const PhaseVector& magnification) {
  std::vector<PhaseVector> offsets(2 * phase_space_size + 1);
  for (std::size_t j = 0; j < phase_space_size; ++j) {
    offsets[2 * j][j] = size / magnification[j];
    offsets[2 * j + 1][j] = -size / magnification[j];
  }
  const auto images = map(offsets, size);
  // Differences about another orbit than the reference's would be those of another matrix.
  if (!images ||
      std::ranges::any_of(images->back(), [](double miss) { return std::abs(miss) > greatest_miss; })) {
    return std::nullopt;
  }
  Differences differences;
  for (std::size_t j = 0; j < phase_space_size; ++j) {
    for (std::size_t i = 0; i < phase_space_size; ++i) {
      const double above = (*images)[2 * j][i] - images->back()[i];
      const double below = (*images)[2 * j + 1][i] - images->back()[i];
      differences[j].mean[i] = (above - below) / (2 * offsets[2 * j][j]);
      differences[j].kink[i] = (above + below) / (2 * offsets[2 * j][j]);
    }
  }
  return differences;
}

/// Richardson's extrapolation. Central differences of any size agree at a kink, but there the two sides'
/// slopes differ by an amount that does not shrink with the size.
MatrixColumn extrapolated(const Slopes& coarse, const Slopes& fine, double rounding) {
  MatrixColumn column;
  for (std::size_t i = 0; i < phase_space_size; ++i) {
    const double change = fine.mean[i] - coarse.mean[i];
    const double kink = fine.kink[i] + (fine.kink[i] - coarse.kink[i]) / (offset_ratio - 1);
    column.values[i] = fine.mean[i] + change / (offset_ratio * offset_ratio - 1);
    column.error = std::max(column.error, std::abs(change));
    if (std::abs(kink) > column.kink) {
      column.kink = std::abs(kink);
      column.row_of_kink = i;
    }
  }
  column.error = std::max(column.error, rounding) / magnitude_of(column.values);
  column.kink /= magnitude_of(column.values);
  return column;
}

/// An orbit next to the axis of a 2D map is next to a kink. Offsets that span it well give the axis' slope,
/// and are better than those that half resolve it.
double badness_of(const MatrixColumn& column) { return column.error + column.kink / 100; }

bool is_sufficient(const MatrixColumn& column) {
  return std::max(column.error, column.kink) <= sufficient_error;
}

}  // namespace

std::array<MatrixColumn, phase_space_size> differentiate(const PhaseMap& map, double rounding) {
  PhaseVector magnification;
  magnification.fill(1);
  if (const auto pilot = take_differences(map, pilot_offset, magnification)) {
    std::ranges::transform(*pilot, magnification.begin(), [](const Slopes& slopes) {
      return std::min(magnitude_of(slopes.mean), greatest_magnification);
    });
  }
  std::array<MatrixColumn, phase_space_size> best;
  best.fill({.error = HUGE_VAL});
  std::optional<Differences> coarse;
  for (int k = 0; k < offset_sizes && !std::ranges::all_of(best, is_sufficient); ++k) {
    const double size = largest_offset / std::pow(offset_ratio, k);
    const auto fine = take_differences(map, size, magnification);
    for (std::size_t j = 0; j < phase_space_size && coarse && fine; ++j) {
      const MatrixColumn column = extrapolated((*coarse)[j], (*fine)[j], rounding * magnification[j] / size);
      if (badness_of(column) < badness_of(best[j])) {
        best[j] = column;
      }
    }
    coarse = fine;
  }
  return best;
}

}  // namespace hornbeam
