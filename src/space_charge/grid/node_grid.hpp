#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "space_charge/grid/streams.hpp"
#include "space_charge/large_array.hpp"

// Linear weighting between particles and the nodes of a grid, in two dimensions or three.
namespace hornbeam::space_charge {

/// All that a node holds, as one vector. Scalars fill the first half, and vectors across the axis the second.
struct alignas(32) GridNode {
  std::array<float, 8> values{};

  float& operator[](std::size_t slot) { return values[slot]; }
  float operator[](std::size_t slot) const { return values[slot]; }

  /// Adds the products, slot by slot.
  void add(const GridNode& a, const GridNode& b) {
#pragma omp simd
    for (std::size_t slot = 0; slot < values.size(); ++slot) {
      values[slot] += a[slot] * b[slot];
    }
  }
  GridNode& operator+=(const GridNode& other) {
    add(1, other);
    return *this;
  }
  void add(float factor, const GridNode& other) {
#pragma omp simd
    for (std::size_t slot = 0; slot < values.size(); ++slot) {
      values[slot] += factor * other[slot];
    }
  }
};

using GridNodes = LargeArray<GridNode>;

/// The slots of sources. The streams' charges come first. Vectors lie along X and Y, or along the radius and
/// around the axis.
namespace source_slot {
inline constexpr std::size_t count = 3;    ///< of charged particles
inline constexpr std::size_t current = 4;  ///< charge times gamma beta, and the next
inline constexpr std::size_t charge = 7;
}  // namespace source_slot

/// The slots of a FieldSum.
namespace field_slot {
inline constexpr std::size_t s_along = 0;
inline constexpr std::size_t h_along = 1;
inline constexpr std::size_t s_across = 4;  ///< and the next
inline constexpr std::size_t h_across = 6;  ///< and the next
}  // namespace field_slot

/// Where the particles of a FrameBlock lie on a grid.
struct alignas(64) GridPlaces {
  std::array<BlockLanes, 3> along;  ///< the coordinates, which are whole numbers on nodes
  BlockLanes cosine, sine;          ///< of the turn from X and Y to the axes of the nodes' vectors
};

/// Maps the frame onto a grid's nodes.
class GridGeometry {
 public:
  virtual ~GridGeometry() = default;

  /// The numbers of nodes, of which the first counts fastest. The last is 1 in two dimensions.
  [[nodiscard]] virtual std::array<std::size_t, 3> shape() const = 0;
  /// For every particle of the layout, the coordinates are at least 0 and less than those of the last node.
  virtual void place(const FrameBlock& block, GridPlaces& places) const = 0;

  /// The nodes at each end of an axis that hold no field.
  [[nodiscard]] virtual std::size_t margin() const { return 0; }
  /// How many nodes apart two things must be along the first axis to be told apart. Along the others it is 1.
  [[nodiscard]] virtual std::size_t first_resolution() const { return 1; }

  [[nodiscard]] std::size_t node_count() const { return shape()[0] * shape()[1] * shape()[2]; }
};

/// Overwrites `nodes` with the sources of one band on all ranks. Returns whether it has any.
bool deposit(const Charges& charges, const ChargeLayout& layout, const Band& band,
             const GridGeometry& geometry, GridNodes& nodes, Communicator& ranks);

/// The field at the particles, from its values at `nodes`.
void gather_fields(const Charges& charges, const ChargeLayout& layout, const GridGeometry& geometry,
                   const GridNodes& nodes, Fields& fields);

/// Adds E + v x B instead.
void gather_force(const Charges& charges, const ChargeLayout& layout, const GridGeometry& geometry,
                  const GridNodes& nodes, Vec3Array& force);

}  // namespace hornbeam::space_charge
