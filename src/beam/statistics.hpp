#pragma once

#include <array>
#include <span>

#include "beam/bunch_view.hpp"
#include "core/parallel/communicator.hpp"
#include "hornbeam/beam/statistics.hpp"

namespace hornbeam {

/// The share of the charge that the core of a plane holds.
inline constexpr double core_share = 0.9;

/// Uses OpenMP's threads; the result does not depend on how many. The bunch is taken to be in no magnetic
/// field; see tracking/beam_statistics.hpp.
Statistics compute_statistics(const BunchView& bunch, Communicator& ranks);

/// The core emittances in x and y for any share of the charge, up to 1. The bunch is not empty.
std::array<double, 2> compute_core_emittances(const BunchView& bunch, double share, Communicator& ranks);

/// The rms emittance in any two coordinates of the particles of `bunch`, which is not empty.
double compute_emittance(const BunchView& bunch, std::span<const double> position,
                         std::span<const double> momentum, Communicator& ranks);

}  // namespace hornbeam
