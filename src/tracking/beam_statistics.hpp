#pragma once

#include "beam/statistics.hpp"
#include "tracking/simulation.hpp"

// A bunch's statistics with its canonical emittances, which need the magnetic field around it.
namespace hornbeam {

/// Of a step's bunch, which is in the laboratory.
Statistics compute_statistics(const BunchView& bunch, const Simulation& simulation);

/// Of a bunch that is in the coordinates of `frame`, and that `ranks` share.
Statistics compute_statistics(const BunchView& bunch, const Simulation& simulation, const Frame& frame,
                              Communicator& ranks);

/// Of a screen's crossings, which are in its coordinates.
Statistics compute_statistics(const BunchView& bunch, const Simulation& simulation, const Screen& screen);

/// Of a snapshot, which is in `simulation.snapshot_frame`.
Statistics compute_snapshot_statistics(const BunchView& bunch, const Simulation& simulation);

}  // namespace hornbeam
