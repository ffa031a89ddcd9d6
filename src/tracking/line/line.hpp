#pragma once

#include <vector>

#include "tracking/line/tracer.hpp"

namespace hornbeam {

/// Brings the state's line up to date, once the state has taken the push that was `traced`. `laboratory` are
/// the statistics of its bunch. Returns the rows before the line's new last one, which are made to meet the
/// whole bunch's at both ends. `room` is overwritten. All ranks make the call.
std::vector<LineRow> extend_line(const Simulation& simulation, const TracedPush& traced,
                                 const Statistics& laboratory, TrackingState& state, Orbits& room);

}  // namespace hornbeam
