#pragma once

#include <span>
#include <vector>

#include "tracking/caution.hpp"
#include "tracking/push/pusher.hpp"
#include "tracking/wakes/wake_site.hpp"

// A wake begins and ends abruptly, at another time for each particle, so it cannot be interpolated between
// solves. After each push, a particle is given the kick of the share of each wake that it has passed, and the
// way that it would have gone since.
namespace hornbeam {

/// Those of the lattice, to which they refer.
std::vector<WakeSite> wake_sites_of(const Simulation& simulation);

/// For a push of the particles from `start`, at the time `from`, to `end`, which knew nothing of the wakes.
/// Corrects `end` and the rows of `events`, and returns whether a particle on any rank met a wake.
bool add_wake_kicks(const Simulation& simulation, std::span<const WakeSite> sites, const Particles& start,
                    double from, double until, Orbits& end, PushEvents& events,
                    std::vector<Caution>& cautions);

}  // namespace hornbeam
