#include "space_charge/shapes/cuts.hpp"

#include <algorithm>
#include <cmath>

namespace hornbeam::space_charge {
namespace {

/// Charge piles up in front of a cathode, and shapes there are flattened to suit. So slices of such a layer
/// count as no thinner than this share of its variance.
constexpr double thinnest_of_layer = 0.1;
/// The toll of an even cut for each particle. Halving a smooth lump gains less, so that stays whole.
constexpr double toll_of_cut = 0.2;
/// The toll of any cut, in particles. Chance alone gains a third of it. A few particles that came and went as
/// a part of their own would be jolted each time.
constexpr double fixed_toll = 60;
constexpr double least_share_of_even_cut = 0.3;

/// That of a slab as thick as the particles of a sheet or a row are apart. Neither counts as thinner, or a
/// regular grid would be taken for a stack of them. A long beam is neither, though its particles too may be
/// far apart.
double spacing_variance(const Covariance& covariance, double count) {
  constexpr double longest_sheet = 10;  // over its width
  constexpr double most_in_row = 64;
  return std::min(1.5 * std::sqrt(covariance.minors()), longest_sheet * covariance.middle_variance()) /
             count +
         (count < most_in_row ? covariance.trace() / (count * count) : 0);
}

/// Less the logarithm of the density in the fitted ellipsoid, summed over the weight.
double sparseness(double weight, double determinant) {
  return weight * std::log(determinant / (weight * weight)) / 2;
}

}  // namespace

std::optional<Cut> best_cut(const SlabSums& sums, std::size_t directions, std::optional<std::size_t> fallback,
                            bool with_cathode) {
  PointSums whole;
  for (const PointSums& slab : sums.front()) {
    whole += slab;
  }
  const Covariance all = whole.covariance();
  const bool is_layer = with_cathode && all.zz < std::min(all.xx, all.yy);
  const double least_spacing = spacing_variance(all, whole.count());
  const auto determinant_of = [&](const PointSums& points) {
    const Covariance own = points.covariance();
    Covariance wide = own.widened(least_variance * all.trace() +
                                  std::max(least_spacing, spacing_variance(own, points.count())));
    wide.zz += is_layer ? thinnest_of_layer * all.zz : 0;
    return wide.determinant();
  };
  const double determinant = determinant_of(whole);
  if (!(determinant > 0)) {
    return std::nullopt;
  }
  const auto sparseness_of = [&](const PointSums& side) {
    return sparseness(side.weight(),
                      side.count() < fewest_for_covariance ? determinant : determinant_of(side));
  };
  const double uncut = sparseness_of(whole) - fixed_toll * whole.weight() / whole.effective_count();

  std::optional<Cut> best;
  std::optional<Cut> even;
  for (std::size_t direction = 0; direction < directions; ++direction) {
    const auto& slabs = sums[direction];
    std::array<PointSums, slab_count + 1> above;
    for (std::size_t slab = slab_count; slab-- > 1;) {
      (above[slab] = above[slab + 1]) += slabs[slab];
    }
    PointSums below;
    for (std::size_t slab = 1; slab < slab_count && above[slab].count() > 0; ++slab) {
      if (slabs[slab - 1].count() == 0) {
        continue;
      }
      below += slabs[slab - 1];
      const double smaller = std::min(below.weight(), above[slab].weight());
      const double worth =
          uncut - sparseness_of(below) - sparseness_of(above[slab]) - 2 * toll_of_cut * smaller;
      const auto keep_if_better = [&](std::optional<Cut>& cut) {
        if (std::isfinite(worth) && (!cut || worth > cut->worth)) {
          cut = {direction, slab, {below, above[slab]}, worth};
        }
      };
      if (worth > 0) {
        keep_if_better(best);
      } else if (direction == fallback && smaller > least_share_of_even_cut * whole.weight()) {
        keep_if_better(even);
      }
    }
  }
  if (even) {
    even->worth = -toll_of_passage * whole.weight();
  }
  return best ? best : even;
}

}  // namespace hornbeam::space_charge
