#pragma once

#include <span>
#include <vector>

#include "tracking/push/pusher.hpp"
#include "tracking/wakes/wake_site.hpp"

namespace hornbeam {

/// When a push from `time` should end, at `until` or before, for add_wake_kicks to be accurate: near the ends
/// of the wakes, and within them before the flight stops being like a drift. `trial` stand for a beam of that
/// `charge` (C), and are pushed with that `quality`.
double end_of_push_in_wakes(const Simulation& simulation, std::span<const WakeSite> sites,
                            const Pusher& pusher, const PushQuality& quality,
                            const std::vector<Particle>& trial, double charge, double time, double until);

}  // namespace hornbeam
