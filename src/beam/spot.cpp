#include "beam/spot.hpp"

#include <algorithm>
#include <span>
#include <utility>

namespace hornbeam {
namespace {

/// The cell in which running `sums` reach the `share` of their total, and the place there, counted in cells.
std::pair<std::size_t, double> place_of_share(std::span<const double> sums, double share) {
  const double target = share * sums.back();
  const auto cell = static_cast<std::size_t>(std::ranges::lower_bound(sums, target) - sums.begin());
  const double before = cell > 0 ? sums[cell - 1] : 0;
  return {cell, static_cast<double>(cell) + (target - before) / (sums[cell] - before)};
}

}  // namespace

Spot::Spot(std::vector<double> brightness, std::size_t width, const Vec3& step, bool about_centroid)
    : in_row_(std::move(brightness)), of_rows_(in_row_.size() / width), width_(width), step_(step) {
  Vec3 moment;
  double total = 0;
  for (std::size_t row = 0; row < of_rows_.size(); ++row) {
    double sum = 0;
    for (std::size_t column = 0; column < width; ++column) {
      double& pixel = in_row_[row * width + column];
      moment += pixel * Vec3{static_cast<double>(column) + 0.5, static_cast<double>(row) + 0.5, 0};
      sum += pixel;
      pixel = sum;
    }
    total += sum;
    of_rows_[row] = total;
  }
  origin_ = about_centroid ? moment / total
                           : Vec3{static_cast<double>(width), static_cast<double>(of_rows_.size()), 0} / 2;
}

Vec3 Spot::point(double down, double along) const {
  const auto [row, y] = place_of_share(of_rows_, down);
  const double x = place_of_share(std::span(in_row_).subspan(row * width_, width_), along).second;
  return {(x - origin_.x) * step_.x, (y - origin_.y) * step_.y, 0};
}

}  // namespace hornbeam
