#pragma once

#include <vector>

#include "tracking/emission.hpp"
#include "tracking/push/pusher.hpp"
#include "tracking/step_error.hpp"
#include "tracking/stopping.hpp"

namespace hornbeam {

/// In a smaller bunch, neither long sub-steps nor a corrected forecast would save time worth having.
inline constexpr std::size_t large_bunch = 16 * batch_size;
inline constexpr double fewest_steps_without_force = 50;  ///< for the sake of the statistics at each step

/// Chooses the steps between solves, and the scale of their sub-steps. Snapshots and screens play no part in
/// it. It goes by the census and the trial particles of `state`, and calls no other rank.
class StepControl {
 public:
  /// Refers to the first three. See Stop::screen_reach and CollectiveEffect::is_smooth.
  StepControl(const Simulation& simulation, const Pusher& pusher, const Emission& emission,
              double screen_reach, bool is_smooth);

  /// When the next step ends. Only collective effects need `trial`.
  double next_time(TrackingState& state, const Census& census, const std::vector<Particle>& trial) const;

  /// Before when a particle must appear to need a force from the solve of the step to `until`.
  [[nodiscard]] double horizon(const TrackingState& state, double until) const;

  /// The solves at the ends of a fixed step can miss what happens between them. This is the share of its
  /// impulse that is in doubt for that reason.
  [[nodiscard]] double unseen_error(const TrackingState& state, const std::vector<Particle>& trial,
                                    double until) const;

  /// Whether the step to `until` stands, after so many rejections. Either way, it proposes the length to try
  /// next.
  bool accepts(TrackingState& state, const Census& census, double until, const StepVerdict& verdict,
               std::size_t rejections) const;

  /// How the bunch is pushed through the step to `until` so as to meet the accuracy, or roughly as a
  /// forecast.
  [[nodiscard]] PushQuality quality(const TrackingState& state, const Census& census,
                                    const std::vector<Particle>& trial, double until) const;
  [[nodiscard]] PushQuality forecast_quality(const TrackingState& state) const;

  /// Whether a forecast of that `quality` could be turned into the step's outcome; see Correction.
  [[nodiscard]] bool allows_correction(const std::vector<Particle>& trial, double until,
                                       PushQuality quality) const;

 private:
  [[nodiscard]] PushQuality scaled_quality(const TrackingState& state, double until, double scale) const;
  [[nodiscard]] double substep_scale(const TrackingState& state, const Census& census,
                                     const std::vector<Particle>& trial, double until) const;
  [[nodiscard]] double longest_step(const TrackingState& state, const Census& census) const;
  [[nodiscard]] double limit_deformation(const TrackingState& state, const std::vector<Particle>& trial,
                                         double step, bool is_first) const;
  [[nodiscard]] bool has_force(const TrackingState& state) const;
  [[nodiscard]] bool is_first_step(const TrackingState& state) const;

  const Simulation& simulation_;
  const Pusher& pusher_;
  const Emission& emission_;
  double screen_reach_;
  bool is_smooth_;
  double refinement_;  ///< how many times shorter than by default the steps must be
};

}  // namespace hornbeam
