#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <string>

#include "tracking/state.hpp"

namespace hornbeam {

/// No run takes more. Their rows of statistics alone fill gigabytes.
inline constexpr std::size_t most_steps_of_a_run = 10'000'000;

/// Throws RunError if it is clear from the start that the run cannot end.
void check_stop_is_feasible(const Simulation& simulation, const TrackingState& start);

/// From the start to the farthest screen, m; never zero.
double screen_reach(const Simulation& simulation);

/// How far the bunch's centre is beyond the stop in z, in m: negative before it, and minus infinity
/// without a bunch.
double overshoot(const Simulation& simulation, const TrackingState& state, const Census& census);

/// Closes in on the time between `early` and `late` at which the centre arrives. `overshoot_at` moves the
/// bunch to a time; its last call is for the time returned, at which the overshoot is not negative.
double find_arrival(double early, double early_overshoot, double late, double late_overshoot,
                    const std::function<double(double)>& overshoot_at);

/// Why the run is over, if it is. Throws RunError if it never will be. Call once after each step.
std::optional<std::string> check_stop(const Simulation& simulation, TrackingState& state,
                                      const Census& census);

/// The share of the work that is done.
double estimate_progress(const Simulation& simulation, const TrackingState& state, const Census& census);

}  // namespace hornbeam
