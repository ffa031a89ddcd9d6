#pragma once

#include <vector>

#include "tracking/caution.hpp"
#include "tracking/collective/separate_bunches.hpp"
#include "tracking/simulation.hpp"
#include "tracking/wakes/wake_site.hpp"

namespace hornbeam {

/// Adds to the entries of `voltages` for the members of `bunch`, which are at `orbits`: the integral of
/// E + v x B along the whole wake, if they passed it as they are now, in V and in the wake's own axes.
void find_wake_voltages(const Simulation& simulation, const WakeSite& site, const SeparateBunch& bunch,
                        const Particles& particles, const Orbits& orbits, Vec3Array& voltages,
                        std::vector<Caution>& cautions);

}  // namespace hornbeam
