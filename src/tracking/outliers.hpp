#pragma once

#include <span>

#include "tracking/push/pusher.hpp"

namespace hornbeam {

/// Applies the lattice's outlier cuts to the particles that are alive at `time`, and marks those it removes.
PushEvents cut_outliers(const Simulation& simulation, Particles& particles, double time);

}  // namespace hornbeam
