#pragma once

#include <cstdint>
#include <vector>

#include "deck/section.hpp"
#include "tracking/simulation.hpp"

namespace hornbeam {

extern const KeyTable trajectory_keys;

/// The ascending ids of the particles of the simulation's beam that `value` chooses. Throws InputError.
std::vector<std::int64_t> read_trajectories(const Value& value, const Simulation& simulation);

}  // namespace hornbeam
