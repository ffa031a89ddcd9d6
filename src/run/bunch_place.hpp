#pragma once

#include "deck/description.hpp"
#include "io/particles/particle_file.hpp"
#include "tracking/state.hpp"

// What a particle file needs to start a new run where it was recorded.
namespace hornbeam {

BunchPlace place_of_screen(const Description& description, const Screen& screen);

/// All ranks make the call.
BunchPlace place_of_snapshot(const Description& description, const TrackingState& state, std::size_t beam,
                             const Frame& frame);

}  // namespace hornbeam
