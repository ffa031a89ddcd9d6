#pragma once

#include <vector>

#include "tracking/collective/effect.hpp"
#include "tracking/emission.hpp"
#include "tracking/push/pusher.hpp"
#include "tracking/stopping.hpp"

namespace hornbeam {

/// Chooses the steps between solves, and the scale of their sub-steps. Snapshots and screens play no part in
/// it. It goes by the census and the trial particles of `state`, and calls no other rank.
class StepControl {
 public:
  /// Refers to `simulation` and `pusher`. See Stop::screen_reach and CollectiveEffect::refinement.
  StepControl(const Simulation& simulation, const Pusher& pusher, Emission emission, double screen_reach,
              double force_refinement);

  /// When the next step ends. Only collective effects need `trial`.
  double next_time(TrackingState& state, const Census& census, const std::vector<Particle>& trial) const;

  /// Proposes the following step from a solve in the middle of the step that ends at `until`.
  void note_solve(TrackingState& state, const Census& census, double until, const ForceTrend& trend) const;

  /// The scale of the sub-steps that meets the accuracy in the step to `until`; see PushQuality.
  [[nodiscard]] double substep_scale(const TrackingState& state, const Census& census,
                                     const std::vector<Particle>& trial, double until) const;

 private:
  [[nodiscard]] double longest_step(const TrackingState& state, const Census& census) const;
  [[nodiscard]] double birth_allowance(const Census& census, double from, double to) const;
  [[nodiscard]] double limit_deformation(double time, const Census& census,
                                         const std::vector<Particle>& trial, double step) const;

  const Simulation& simulation_;
  const Pusher& pusher_;
  Emission emission_;
  double screen_reach_;
  bool holds_force_;  ///< of collective effects
  double force_refinement_;
};

}  // namespace hornbeam
