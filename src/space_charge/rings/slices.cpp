#include "space_charge/rings/slices.hpp"

#include <algorithm>
#include <cmath>

#include "core/lane_loops.hpp"

namespace hornbeam::space_charge {
namespace {

/// The spacing grows by at most this share of the distance, so that no slice spreads its charge into a gap.
constexpr double slice_growth = 0.15;
constexpr double most_slices_within = 1024;
/// Of the coordinates, which are floats.
constexpr double least_relative_spacing = 2e-6;

/// A place, and the spacing that the density there calls for.
struct SliceWish {
  double z = 0;
  double spacing = 0;
};

/// Slices of equal charge would resolve a dense spike, and slices of nearly equal length the tails. Each place
/// gets the finer of the two.
std::vector<SliceWish> slice_wishes(const ChargeLayout& layout, double count) {
  constexpr double evenness = 0.25;  // the power of the length per charge that the second kind follows
  const std::vector<double>& depths = layout.depths;
  const std::size_t stride = std::max<std::size_t>(2, depths.size() / (16 * layout.bunches));
  const double share = static_cast<double>(stride) / static_cast<double>(depths.size());
  std::vector<SliceWish> wishes;
  double even_total = 0;
  for (std::size_t k = 0; k < depths.size() + stride - 1; k += stride) {
    // The length per charge, from the denser side, since the other may hold a gap.
    const std::size_t at = std::min(k, depths.size() - 1);
    const double behind = at >= stride ? depths[at] - depths[at - stride] : HUGE_VAL;
    const double ahead = at + stride < depths.size() ? depths[at + stride] - depths[at] : HUGE_VAL;
    wishes.push_back({depths[at], std::min(behind, ahead) / share});
    even_total += share * std::pow(wishes.back().spacing, 1 - evenness);
  }
  for (SliceWish& wish : wishes) {
    wish.spacing = std::min(2 * wish.spacing, even_total * std::pow(wish.spacing, evenness)) / count;
  }
  return wishes;
}

}  // namespace

std::vector<float> place_slices(const ChargeLayout& layout, double per_bunch) {
  const double low = layout.bounds.low.z;
  const double high = layout.bounds.high.z;
  const std::vector<SliceWish> wishes =
      slice_wishes(layout, std::min(most_slices_within, per_bunch * static_cast<double>(layout.bunches)));
  const double least = least_relative_spacing * std::max({std::abs(low), std::abs(high), 1e-3 * layout.radius});
  const auto spacing_at = [&](double z) {
    double spacing = HUGE_VAL;
    for (const SliceWish& wish : wishes) {
      spacing = std::min(spacing, wish.spacing + slice_growth * std::abs(z - wish.z));
    }
    return std::max(spacing, least);
  };
  const double before = std::max(low - spacing_at(low), layout.cathode.value_or(-HUGE_VAL));
  std::vector<float> slices;
  if (before < low - least) {
    slices.push_back(static_cast<float>(before));
  }
  for (double z = low; slices.size() < 2 || slices[slices.size() - 2] <= high; z += spacing_at(z)) {
    slices.push_back(static_cast<float>(z));
  }
  return slices;
}

// Neighbours in a block are often neighbours in Z, so that few cells need be gone through.
HORNBEAM_LANE_LOOPS void locate_in_slices(const std::vector<float>& slices, const FrameBlock& block,
                                          BlockLanes& __restrict coordinates) {
  BlockLanes depths = block.z;
  std::fill(depths.begin() + static_cast<std::ptrdiff_t>(block.count), depths.end(), depths.front());
  const auto lesser = [](float a, float b) { return a < b ? a : b; };
  const auto greater = [](float a, float b) { return a > b ? a : b; };
  const auto cell_of = [&](float z) {
    return static_cast<std::size_t>(std::upper_bound(slices.begin() + 1, slices.end() - 2, z) - slices.begin() - 1);
  };
  const std::size_t first = cell_of(fold_by_halves(depths, lesser));
  const std::size_t last = cell_of(fold_by_halves(depths, greater));
  coordinates.fill(static_cast<float>(first));
  for (std::size_t cell = first; cell <= last; ++cell) {
    const float begin = slices[cell];
    const float per_width = 1 / (slices[cell + 1] - begin);
    for (std::size_t i = 0; i < particles_in_block; ++i) {
      coordinates[i] += lesser(greater((depths[i] - begin) * per_width, 0), 1);
    }
  }
}

}  // namespace hornbeam::space_charge
