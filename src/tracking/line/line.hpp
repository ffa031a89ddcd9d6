#pragma once

#include <vector>

#include "tracking/line/tracer.hpp"

namespace hornbeam {

/// Brings a beam's `line` up to date, once the push that was `traced` has left its `bunch` at `time` with the
/// statistics `laboratory`. Returns the rows before the line's new last one, which are made to meet the
/// whole bunch's at both ends. `room` is overwritten. All ranks make the call.
std::vector<LineRow> extend_line(const Simulation& simulation, const TracedPush& traced,
                                 const Statistics& laboratory, const BunchView& bunch, double time,
                                 LineEnd& line, Orbits& room);

}  // namespace hornbeam
