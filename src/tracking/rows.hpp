#pragma once

#include <optional>
#include <span>
#include <vector>

#include "tracking/made_push.hpp"
#include "tracking/wakes/wake_site.hpp"

namespace hornbeam {

/// Shows the observer the moments of the whole bunch when its centre first comes to each of the simulation's
/// places for rows. A copy of the bunch goes through each push again, from row to row, under the forces that
/// were solved for. So rows change nothing in the run. All ranks make the same calls.
class Rows {
 public:
  /// Refers to all its arguments.
  Rows(const Simulation& simulation, const Pusher& pusher, std::span<const WakeSite> wakes,
       Observer& observer, TrackingState& state);

  /// The places behind the first centre, or at most `noise` (m) ahead of it, share a row of the first state.
  void begin(const Census& census, double noise);
  /// For a push that the state, whose census is `before`, is about to take.
  void follow(const MadePush& push, const Census& before);

 private:
  /// The first that is still due on the way to `z`.
  [[nodiscard]] std::optional<double> place_reached(double z) const;
  void cover(double z);
  void show(const Particles& particles, double time);

  const Simulation& simulation_;
  const Pusher& pusher_;
  std::span<const WakeSite> wakes_;
  Observer& observer_;
  TrackingState& state_;
  std::span<const double> places_;  ///< none if the observer does not want them
  std::vector<Region> regions_;
};

}  // namespace hornbeam
