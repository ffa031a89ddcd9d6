#pragma once

#include <cstddef>
#include <vector>

#include "tracking/state.hpp"

// The axes in which snapshots are written.
namespace hornbeam {

/// What a snapshot is taken for. The end of the run stands in for the times and places that fall on it.
enum class Occasion { time, place, end };

/// One for each snapshot that the state gives on that occasion: never none, and no two alike.
std::vector<SnapshotFrame> frames_due(const Simulation& simulation, const TrackingState& state,
                                      Occasion occasion);

/// `frame` is given in the coordinates that `bunch` comes in.
Bunch seen_from(const Frame& frame, Bunch bunch);

/// That which holds most of the charge of a beam at `time`. All ranks make the call.
int leg_of_beam(const Simulation& simulation, const Particles& particles, std::size_t beam, double time);

}  // namespace hornbeam
