#pragma once

#include <cstddef>
#include <optional>
#include <span>

#include "tracking/push/beamline.hpp"
#include "tracking/state.hpp"

namespace hornbeam {

/// Of one beam among `particles`, none of which is lost, by the simulation's RowOptions. Nothing if it has no
/// particle at `time`. All ranks make the call.
std::optional<MomentRow> moments_of_row(const Simulation& simulation, std::span<const Region> regions,
                                        const Particles& particles, std::size_t beam, double time);

}  // namespace hornbeam
