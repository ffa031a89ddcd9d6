#pragma once

#include "tracking/push/pusher.hpp"

namespace hornbeam {

/// `absorber` is an index in the lattice, or its size for the cathode.
std::string cause_of_loss(const std::vector<PlacedElement>& lattice, std::size_t absorber);

/// Enters a push's events in the state, and drops the lost particles. Those and the crossings stay on their
/// rank; the counts are those of all ranks.
void tally_events(const Simulation& simulation, const PushEvents& events, TrackingState& state);

}  // namespace hornbeam
