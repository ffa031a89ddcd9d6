#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "hornbeam/core/vec3.hpp"

// One stretch suits only particles of similar momentum. A beam that holds very different ones, such as two
// overlapping bunches, is split into families, each of which is summed in its own frame.
namespace hornbeam::space_charge {

/// The momentum (gamma beta) of the frame in which `momenta` sum to zero.
Vec3 centre_of_momentum(std::span<const Vec3> momenta);

/// The reference momenta of the families that make the solve cheapest, judged from a sample of momenta.
std::vector<Vec3> choose_families(std::span<const Vec3> sample, double tolerance);

/// The index of the reference momentum relative to which `momentum` is slowest.
std::size_t nearest_family(std::span<const Vec3> references, const Vec3& momentum);

}  // namespace hornbeam::space_charge
