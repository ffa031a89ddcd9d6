#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

#include "space_charge/shapes/covariance.hpp"

// The search for the plane that best divides a cell of the beam. A cut is worth the logarithm of the factor
// by which it raises the density of fitted ellipsoids, summed over the cell's weight, less a toll.
namespace hornbeam::space_charge {

inline constexpr std::size_t slab_count = 31;
inline constexpr std::size_t most_slab_directions = 6;
/// Fewer particles than this have no covariance worth the name.
inline constexpr double fewest_for_covariance = 12;
/// What a cut that only leads to others costs for each particle.
inline constexpr double toll_of_passage = 0.07;

/// A cell's points, summed slab by slab along each direction.
using SlabSums = std::array<std::array<PointSums, slab_count>, most_slab_directions>;

/// The families of parallel planes at which a cell may be cut. The first three are along x, y and z.
class Slabs {
 public:
  explicit Slabs(const Covariance& covariance);

  [[nodiscard]] std::size_t directions() const { return directions_; }

  /// Slabs are a sixth of the rms size thick at the centre, and ever thicker outwards.
  [[nodiscard]] std::size_t slab_of(const Vec3& from_centre, std::size_t direction) const {
    constexpr double half = slab_count / 2.0;
    const double u = dot(normals_[direction], from_centre);
    return static_cast<std::size_t>(
        static_cast<int>(std::min(half + half * u / (std::abs(u) + 2.5), slab_count - 1.0)));
  }

  void add(const Vec3& from_centre, double weight, SlabSums& sums) const {
    const PointSums point(from_centre, weight);
    for (std::size_t direction = 0; direction < directions_; ++direction) {
      sums[direction][slab_of(from_centre, direction)] += point;
    }
  }

 private:
  std::array<Vec3, most_slab_directions> normals_;  ///< over the rms size along them
  std::size_t directions_ = 0;
};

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
