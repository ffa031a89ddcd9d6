#pragma once

#include "tracking/made_push.hpp"

namespace hornbeam {

/// Enters this rank's chosen particles, if they are there when the run starts.
void begin_trajectories(const Simulation& simulation, TrackingState& state);

/// Adds where they have been in `push` to `points`: at their birth, at the end of each sub-step, and where
/// they were lost.
void extend_trajectories(const Simulation& simulation, const Pusher& pusher, const MadePush& push,
                         std::deque<ParticleRow>& points);

}  // namespace hornbeam
