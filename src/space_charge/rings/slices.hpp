#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "space_charge/grid/layout.hpp"

namespace hornbeam::space_charge {

/// The radius of the even disc that is as dense as the densest middle part of these points.
double core_radius(std::span<const Vec3> points);

/// The Z of the planes that rings lie on, ascending. They follow the density, so that a cathode's pile of
/// charge and each bunch of a train have their share. About `cells` lie within each bunch, unless that is 0.
/// The first and the last are clear of the particles, unless they are on the cathode or the anode.
std::vector<float> place_slices(const ChargeLayout& layout, std::size_t cells);

/// The coordinates of a block's particles that are whole numbers on the `slices`, and linear between them.
void locate_in_slices(const std::vector<float>& slices, const FrameBlock& block, BlockLanes& coordinates);

}  // namespace hornbeam::space_charge
