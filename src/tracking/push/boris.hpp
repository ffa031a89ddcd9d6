#pragma once

#include <cmath>
#include <cstddef>

#include "elements/field_batch.hpp"
#include "tracking/force_history.hpp"

namespace hornbeam {

/// Errors in gyration and focusing add up turn after turn, and one in a change of gamma stays in the energy,
/// so these are resolved more finely than a field's variation.
inline constexpr double motion_weight = 2.5;

/// `momentum` turned about `half_turn`, whose length is the tangent of half the angle, in the sense of
/// momentum x half_turn.
inline Vec3 boris_rotation(const Vec3& momentum, const Vec3& half_turn) {
  return momentum +
         2 / (1 + dot(half_turn, half_turn)) * cross(momentum + cross(momentum, half_turn), half_turn);
}

struct Motion {
  VectorLanes position;  ///< m
  VectorLanes momentum;  ///< gamma beta
  VectorLanes velocity;  ///< m/s
};

/// A ForcePolynomial for each lane.
struct ForceLanes {
  std::array<VectorLanes, kept_solves> terms;
  double since = 0;     ///< s, from when its time counts
  bool varies = false;  ///< in any lane

  [[nodiscard]] ForcePolynomial get(std::size_t i) const {
    return {terms[0].get(i), terms[1].get(i), terms[2].get(i), terms[3].get(i)};
  }
  void set(std::size_t i, const ForcePolynomial& force) {
    for (std::size_t k = 0; k < terms.size(); ++k) {
      terms[k].set(i, force[k]);
    }
  }
};

/// One sub-step of a batch: half a drift, a kick by the fields there, and half a drift.
struct SubstepBatch {
  std::size_t count = 0;
  Motion start;
  ForceLanes self_force;
  Lanes time{};      ///< s, at the start
  Lanes wish{};      ///< s, the duration to try
  Lanes duration{};  ///< s
  Lanes allowed{};   ///< s, the duration that the fields in the middle call for; NaN if they are not finite
  FieldPoints middle;
  FieldSamples fields;
  Motion end;
};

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

void drift_to_middle(SubstepBatch& batch);

/// Fills `end` and `allowed`, and uses up `fields`. `q_over_mc` is q / (m c), in 1/s for each V/m, and
/// `phase` is how far the fastest process may advance in one sub-step, rad.
void kick_and_drift(double q_over_mc, double phase, SubstepBatch& batch);

/// The same with the kick of Higuera and Cary, which keeps the balance of E and v x B.
void kick_and_drift_higuera_cary(double q_over_mc, double phase, SubstepBatch& batch);

/// Moves every lane on to its end, unless one needs a closer look. Returns whether it did.
bool accept_all(double until, SubstepBatch& batch);

}  // namespace hornbeam
