#pragma once

#include <optional>
#include <vector>

#include "beam/statistics.hpp"
#include "tracking/simulation.hpp"

// A bunch's statistics with its canonical emittances, which need the magnetic field around it.
namespace hornbeam {

/// Of a bunch in the coordinates of `frame`. A step's is in the laboratory.
Statistics compute_statistics(const BunchView& bunch, const Simulation& simulation, const Frame& frame = {});

/// Of a screen's crossings, which are in its coordinates.
Statistics compute_statistics(const BunchView& bunch, const Simulation& simulation, const Screen& screen);

/// gamma beta + q A / (m c), for each particle.
struct CanonicalMomenta {
  std::vector<double> x;
  std::vector<double> y;
};

/// Of particles that this rank holds alone, in the coordinates of `frame`, around `centre` in the laboratory.
/// Nothing if there is no magnetic field along an element's axis there.
std::optional<CanonicalMomenta> canonical_momenta(const BunchView& few, const Simulation& simulation,
                                                  const Frame& frame, const Vec3& centre);

void set_canonical_emittances(const BunchView& bunch, const CanonicalMomenta& momenta, Communicator& ranks,
                              Statistics& statistics);

}  // namespace hornbeam
