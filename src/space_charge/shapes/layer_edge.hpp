#pragma once

#include <span>
#include <vector>

#include "space_charge/shapes/particle_shape.hpp"

namespace hornbeam::space_charge {

/// The field in a thin layer follows the charge right above and below. A particle at the edge that averaged
/// over the empty space beyond would feel half of it. This gives LocalShapes::sharpening such that the shape
/// around each particle fits within its part's convex outline, but no less than `least` for that part.
std::vector<double> sharpen_edges(const Charges& charges, const LocalShapes& shapes,
                                  std::span<const double> least, Communicator& ranks);

}  // namespace hornbeam::space_charge
