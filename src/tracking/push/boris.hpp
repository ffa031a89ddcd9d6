#pragma once

#include <cmath>
#include <cstddef>
#include <numbers>

#include "tracking/push/substep_batch.hpp"

namespace hornbeam {

/// Where a sub-step samples the fields, as shares of it.
inline constexpr double early_node = 0.5 - std::numbers::sqrt3 / 6;
inline constexpr double late_node = 1 - early_node;

/// Alternating lenses focus by a small difference, which magnifies their errors. So focusing is resolved this
/// many times more finely than a field's variation.
inline constexpr double lens_weight = 12;

/// `momentum` turned about `half_turn`, whose length is the tangent of half the angle, in the sense of
/// momentum x half_turn.
inline Vec3 boris_rotation(const Vec3& momentum, const Vec3& half_turn) {
  return momentum +
         2 / (1 + dot(half_turn, half_turn)) * cross(momentum + cross(momentum, half_turn), half_turn);
}

/// The momentum `share` of a sub-step back from `end` to `start`. Its size is interpolated by itself, so
/// that a magnet keeps it.
inline Vec3 taken_back(const Vec3& start, const Vec3& end, double share) {
  const Vec3 momentum = end - share * (end - start);
  const double size = norm(momentum);
  return size > 0 ? std::lerp(norm(end), norm(start), share) / size * momentum : momentum;
}

/// A sub-step is repeated if it turns out this many times too long.
inline constexpr double rejection_factor = 1.3;
inline constexpr double most_substeps = 1e9;

/// Whether sub-steps of the `allowed` length would take for ever to get from `time` to `until`.
inline bool is_hopeless(double time, double until, double allowed) {
  return until - time + 1e-6 * std::abs(time) > most_substeps * allowed;
}

/// `time` + `duration`, which rounding neither carries past `until` nor leaves just short of it.
inline double time_after(double time, double duration, double until) {
  const double sum = time + duration;
  const double bounded = sum < until ? sum : until;
  return duration < until - time ? bounded : until;
}

/// Sets `duration`, to at most `longest` and to go no further than `until`, and `end.position` for a straight
/// flight.
void plan_flights(double until, double longest, SubstepBatch& batch);

/// These set the `points` at which `early` and then `late` are to be sampled.
void place_early_points(SubstepBatch& batch);
void place_late_points(double q_over_mc, SubstepBatch& batch);

/// Fills `end` and `allowed`. `q_over_mc` is q / (m c), in 1/s for each V/m, and
/// `phase` is how far the fastest process may advance in one sub-step, rad.
void kick_and_drift(double q_over_mc, double phase, SubstepBatch& batch);

/// The same with the kick of Higuera and Cary, which keeps the balance of E and v x B.
void kick_and_drift_higuera_cary(double q_over_mc, double phase, SubstepBatch& batch);

/// The same where no element has a field, without samples.
void coast(double q_over_mc, double phase, SubstepBatch& batch);

/// Moves every lane on to its end, unless one needs a closer look. Returns whether it did.
bool accept_all(double until, SubstepBatch& batch);

}  // namespace hornbeam
