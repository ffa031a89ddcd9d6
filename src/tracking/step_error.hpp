#pragma once

#include "tracking/collective/effect.hpp"

namespace hornbeam {

/// What a solve tells of the step that it was made for. Vectors are means over the bunch of magnitudes along
/// its own axes, in gamma beta.
struct StepVerdict {
  Vec3 errors;         ///< of the step's impulse
  Vec3 yardstick;      ///< against which they count
  Vec3 scale;          ///< the next StepMemory::impulse_scale
  double impulse = 0;  ///< the step's, in the bunch's rest frame
  /// The most that the errors can change an emittance by, relative to it. Near a waist, the few particles
  /// that cross the core make this far larger than their share of the impulse.
  double emittance_error = 0;
  /// The force jitters, as when the beam's parts change: it is nearly as expected, but a lower order would
  /// have predicted it as well. Such errors are at random, and fall only in proportion to the step.
  bool is_jitter = false;

  /// Along the worst axis.
  [[nodiscard]] double relative(const Vec3& absolute) const;
};

/// Compares the solved force with the one that the state's particles expected, for the step to `until`. The
/// error is no less than `least_share` of the impulse.
StepVerdict judge_step(const Simulation& simulation, const TrackingState& state, const Forecast& bunch,
                       const SolvedForce& solved, double until, double least_share);

}  // namespace hornbeam
