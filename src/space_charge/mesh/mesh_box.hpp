#pragma once

#include <array>
#include <cstddef>

#include "space_charge/grid/layout.hpp"
#include "space_charge/points.hpp"

namespace hornbeam::space_charge {

/// An even mesh over the particles, in the frame of their layout.
struct MeshBox {
  /// Empty nodes on each side, for the differences of the potential.
  static constexpr std::size_t margin = 2;

  std::array<std::size_t, 3> periods{};  ///< of the transforms, within which no charge meets its own copy
  Triple spacing{};
  Triple origin{};             ///< the place of the first node
  bool is_on_cathode = false;  ///< whether the first plane within the margin is the cathode

  [[nodiscard]] std::size_t nodes(std::size_t axis) const { return periods[axis] / 2 + margin; }
};

/// `cells` gives their number along each axis, or is 0 where the layout is to decide.
MeshBox fit_mesh(const ChargeLayout& layout, const std::array<std::size_t, 3>& cells);

}  // namespace hornbeam::space_charge
