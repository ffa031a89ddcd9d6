#include "tracking/collective/line_density.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/lane_loops.hpp"

namespace hornbeam {
namespace {

constexpr double width_per_detail = 0.7;
constexpr double cells_in_width = 3;
constexpr double most_cells_in_width = 24;
constexpr double widths_in_filter = 6;

HORNBEAM_LANE_LOOPS double sum_of_products(const double* first, const double* second, std::size_t count) {
  return lane_sums<1>(0, count, [&](std::size_t i) { return std::array{first[i] * second[i]}; })[0];
}

HORNBEAM_LANE_LOOPS void add_reversed(double factor, const double* last, std::span<double> sum) {
  for (std::size_t i = 0; i < sum.size(); ++i) {
    sum[i] += factor * *(last - i);
  }
}

}  // namespace

void LineKernel::add(double distance, double weight) {
  const double at = distance / cell_;
  if (std::abs(at) < static_cast<double>(reach_)) {
    const double lower = std::floor(at);
    (*this)[static_cast<std::ptrdiff_t>(lower)] += (lower + 1 - at) * weight;
    (*this)[static_cast<std::ptrdiff_t>(lower) + 1] += (at - lower) * weight;
  }
}

LineDensity::LineDensity(std::vector<double> places, std::span<const double> weights, double refinement,
                         Communicator& ranks)
    : places_(std::move(places)),
      ranks_(&ranks),
      shape_(measure_line(places_, weights, ranks)),
      width_(width_per_detail * shape_.finest_detail) {
  const double cells =
      std::clamp(cells_in_width * std::sqrt(refinement), cells_in_width, most_cells_in_width);
  grid_ = LineGrid::around(shape_.low, shape_.high,
                           std::max(width_ / cells, (shape_.high - shape_.low) / most_cells_of_a_line));
  width_ = std::max(width_, 2 * grid_.cell);
  find_occupied_nodes();
}

void LineDensity::find_occupied_nodes() {
  constexpr std::size_t small_grid = 2048;
  constexpr std::size_t least_gap = 32;
  if (grid_.size <= small_grid) {
    occupied_ = {{0, grid_.size}};
    return;
  }
  const std::vector<double> counts = deposit([](std::size_t) { return 1.0; });
  for (std::size_t node = 0; node < counts.size(); ++node) {
    if (counts[node] > 0) {
      if (occupied_.empty() || node > occupied_.back().second + least_gap) {
        occupied_.emplace_back(node, node);
      }
      occupied_.back().second = node + 1;
    }
  }
}

std::ptrdiff_t LineDensity::filter_reach() const {
  return static_cast<std::ptrdiff_t>(std::ceil(widths_in_filter * width_ / grid_.cell));
}

LineKernel LineDensity::empty_kernel() const {
  return {grid_.cell, static_cast<std::ptrdiff_t>(grid_.size) + filter_reach()};
}

// The filter is a Gaussian less as much of its second derivative as takes away its variance, and that of the
// three linear interpolations. So it changes a smooth density only in the fourth order of its width.
std::vector<double> LineDensity::convolve(const std::vector<double>& sources, const LineKernel& of_value,
                                          const LineKernel* of_slope) const {
  const auto size = static_cast<std::ptrdiff_t>(grid_.size);
  const double sharpening = (1 + std::pow(grid_.cell / width_, 2) / 2) / 2;
  std::vector<double> filtered(2 * grid_.size + 1);  // from the largest lead down
  for (std::ptrdiff_t k = -filter_reach(); k <= filter_reach(); ++k) {
    const double x = static_cast<double>(k) * grid_.cell / width_;
    const double gaussian = std::exp(-x * x / 2) * std::numbers::inv_sqrtpi / std::numbers::sqrt2 / width_;
    add_reversed(gaussian * (1 + sharpening * (1 - x * x)), &of_value[size - k], filtered);
    if (of_slope != nullptr) {
      add_reversed(-gaussian * x / width_ * (1 + sharpening * (3 - x * x)), &(*of_slope)[size - k], filtered);
    }
  }
  std::vector<double> sums(grid_.size);
  for (const auto& witnesses : occupied_) {
    for_each_index(witnesses.second - witnesses.first, [&](std::size_t k) {
      const std::size_t node = witnesses.first + k;
      for (const auto& [first, last] : occupied_) {
        sums[node] += sum_of_products(&sources[first], &filtered[grid_.size - node + first], last - first);
      }
    });
  }
  return sums;
}

}  // namespace hornbeam
