#pragma once

#include "tracking/collective/effect.hpp"

namespace hornbeam {

/// What a solve tells of the step that it was made for. Vectors are means over the bunch of magnitudes along its
/// own axes, in gamma beta.
struct StepVerdict {
  double error = 0;  ///< of the step's impulse, relative to `scale`, along the worst axis
  Vec3 scale;        ///< the next StepMemory::impulse_scale
  double impulse = 0;  ///< the step's, in the bunch's rest frame
};

/// Compares the solved force with the one that the state's particles expected, for the step to `until`.
StepVerdict judge_step(const Simulation& simulation, const TrackingState& state, const Forecast& bunch,
                       const SolvedForce& solved, double until);

}  // namespace hornbeam
