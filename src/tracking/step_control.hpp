#pragma once

#include <vector>

#include "tracking/collective/self_field.hpp"
#include "tracking/push/pusher.hpp"
#include "tracking/state.hpp"

namespace hornbeam {

/// Chooses the steps between solves, and the scale of their sub-steps. Snapshots and screens play no part in
/// it.
class StepControl {
 public:
  /// Refers to both arguments.
  StepControl(const Simulation& simulation, const Pusher& pusher);

  /// When the next step ends. `census` is that of `state`.
  double next_time(TrackingState& state, const Census& census) const;

  /// Proposes the following step from a solve in the middle of the step that ends at `until`.
  void note_solve(TrackingState& state, double until, const ForceTrend& trend) const;

  /// The scale of the sub-steps that meets the accuracy in the step to `until`; see PushQuality.
  [[nodiscard]] double substep_scale(const TrackingState& state, double until) const;

 private:
  [[nodiscard]] double longest_step(const TrackingState& state, const Census& census) const;
  [[nodiscard]] double next_mark(double time, double step) const;
  [[nodiscard]] double limit_deformation(const TrackingState& state, double step) const;

  const Simulation& simulation_;
  Communicator& ranks_;
  const Pusher& pusher_;
  std::vector<double> marks_;
};

}  // namespace hornbeam
