#pragma once

#include <cstdint>
#include <vector>

#include "core/parallel/communicator.hpp"
#include "hornbeam/core/vec3_array.hpp"

namespace hornbeam::space_charge {

/// The rank that should hold each of this rank's particles. Planes cut the bunch, in the frame that moves
/// with `momentum`, into compact parts of equal counts. A small change of the bunch moves few particles.
std::vector<std::uint32_t> choose_owners(Vec3Array positions, const Vec3& momentum, Communicator& ranks);

}  // namespace hornbeam::space_charge
