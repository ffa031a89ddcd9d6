#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <span>
#include <string>

#include "tracking/census.hpp"
#include "tracking/made_push.hpp"

namespace hornbeam {

/// No run takes more. Their rows of statistics alone fill gigabytes.
inline constexpr std::size_t most_steps_of_a_run = 10'000'000;

/// The centre lands this far past the stop (m), so that a lone particle has crossed a screen there.
inline constexpr double landing_margin = 1e-12;

/// Judges how near a run is to its end. It goes by the census, and calls no other rank.
class Stop {
 public:
  /// Refers to `simulation`. `start` is where its first particle appears.
  Stop(const Simulation& simulation, const Vec3& start);

  /// From the start to the farthest screen or place of a snapshot, m; never zero.
  [[nodiscard]] double screen_reach() const { return screen_reach_; }

  /// This rank's part of Census::unfinished.
  [[nodiscard]] Unfinished find_unfinished(const Orbits& orbits, const TrackingState& state,
                                           double time) const;

  /// How far the bunch's centre is beyond the stop in z, in m: negative before it, and minus infinity
  /// without a bunch.
  [[nodiscard]] double overshoot(const TrackingState& state, const Census& census) const;

  /// Whether the state's bunch has come to the stop in z or s.
  [[nodiscard]] bool has_arrived(const TrackingState& state, const Census& census) const;

  /// The next path length at which a step must end, for the stop or a switch, if the centre may have passed
  /// it in a push of the state's bunch, whose census is `before`. Otherwise infinity.
  [[nodiscard]] double halt_within_reach(const TrackingState& state, const Census& before,
                                         const MadePush& push) const;

  /// Why the run is over, if it is. Throws RunError if it never will be. Call once after each step.
  std::optional<std::string> check(TrackingState& state, const Census& census) const;

  /// The share of the work that is done.
  [[nodiscard]] double progress(const TrackingState& state, const Census& census) const;

 private:
  /// As overshoot, for the stop in s.
  [[nodiscard]] double overshoot_of_path(const TrackingState& state, const Census& census) const;
  [[nodiscard]] bool waits_for_screens(double time) const;

  const Simulation& simulation_;
  Vec3 start_;
  double screen_reach_ = 0.01;
};

/// Closes in on the time between `early` and `late` at which the centre arrives. `overshoot_at` moves the
/// bunch to a time; its last call is for the time returned, at which the overshoot is `margin` (m),
/// give or take half of that, or more where the centre jumps.
double find_arrival(double early, double early_overshoot, double late, double late_overshoot, double margin,
                    const std::function<double(double)>& overshoot_at);

}  // namespace hornbeam
