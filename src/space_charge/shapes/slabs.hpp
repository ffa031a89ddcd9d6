#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "space_charge/shapes/covariance.hpp"

namespace hornbeam::space_charge {

inline constexpr std::size_t slab_count = 31;
inline constexpr std::size_t most_slab_directions = 6;
/// Of the trace. It keeps sheets and lines from having no volume.
inline constexpr double least_variance = 1e-10;

/// A cell's points, summed slab by slab along each direction.
struct alignas(32) SlabSums : std::array<std::array<PointSums, slab_count>, most_slab_directions> {};

struct WeightedPoint {
  Vec3 position;  ///< m, in the beam's rest frame
  float weight = 0;
  std::uint32_t index = 0;
};

/// The families of parallel planes at which a cell may be cut. The first three are along x, y and z. Slabs
/// are a sixth of the rms size thick at the centre, and ever thicker outwards.
struct Slabs {
  Slabs(const Vec3& cell_centre, const Covariance& covariance);

  /// The sums are about the centre.
  void add(std::span<const WeightedPoint> points, SlabSums& sums) const;

  /// Moves the points in the slabs before `first_above` to the front, and returns their number.
  [[nodiscard]] std::size_t partition(std::span<WeightedPoint> points, std::size_t direction,
                                      std::size_t first_above) const;

  Vec3 centre;
  std::array<Vec3, most_slab_directions> normals;  ///< over the rms size along them
  std::size_t directions = 0;
};

}  // namespace hornbeam::space_charge
