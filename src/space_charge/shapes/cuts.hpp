#pragma once

#include <array>
#include <optional>

#include "space_charge/shapes/slabs.hpp"

// The search for the plane that best divides a cell of the beam. A cut is worth the logarithm of the factor
// by which it raises the density of fitted ellipsoids, summed over the cell's weight, less a toll.
namespace hornbeam::space_charge {

/// Fewer particles than this have no covariance worth the name.
inline constexpr double fewest_for_covariance = 12;
/// What a cut that only leads to others costs for each particle.
inline constexpr double toll_of_passage = 0.07;

struct Cut {
  std::size_t direction = 0;
  std::size_t first_slab_above = 0;
  std::array<PointSums, 2> sides;
  double worth = 0;  ///< negative for a cut that is only made to look further
};

/// The cut of the greatest worth. If none has any, an even one along `fallback`, if that is given.
std::optional<Cut> best_cut(const SlabSums& sums, std::size_t directions, std::optional<std::size_t> fallback,
                            bool with_cathode);

}  // namespace hornbeam::space_charge
