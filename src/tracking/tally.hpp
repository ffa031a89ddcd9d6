#pragma once

#include "tracking/push/pusher.hpp"

namespace hornbeam {

/// Enters a push's events in the state, and drops the lost particles. Crossings stay on their rank; the
/// counts are those of all ranks.
void tally_events(const Simulation& simulation, const PushEvents& events, TrackingState& state);

}  // namespace hornbeam
