#pragma once

#include <vector>

#include "tracking/state.hpp"

namespace hornbeam {

/// Gives each rank an equal, compact part of the particles that are alive at `time`. The others stay where
/// they are. `momentum` is the bunch's.
void rebalance(Particles& particles, double time, const Vec3& momentum, Communicator& ranks);

}  // namespace hornbeam
