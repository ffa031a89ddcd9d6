#pragma once

#include <string>

#include "hornbeam/beam/statistics.hpp"
#include "tracking/trial_particles.hpp"

namespace hornbeam {

/// Fewer particles have no sizes worth the name.
inline constexpr std::size_t fewest_for_sizes = 8;

struct SubstepError {
  double error = 0;   ///< relative
  std::string where;  ///< the quantity and the output at which it is largest
};

/// Tracks a few of the particles until the state's time, without collective effects, with sub-steps of two
/// lengths. That shows the pusher's error after all that compression or a focus has made of it. `last` is of
/// the run's own last state.
SubstepError rehearse(const Simulation& simulation, const BeamDigest& beam, const TrackingState& state,
                      const Statistics& last);

}  // namespace hornbeam
