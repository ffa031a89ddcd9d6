#include "tracking/push/boris.hpp"

#include <bit>
#include <cmath>
#include <cstdint>

#include "core/constants.hpp"

namespace hornbeam {
namespace {

using constants::c;

// Roots and divisions would take most of a kick's time. A number's bits are nearly its logarithm, which gives
// a guess for Newton's method to refine.

/// Exact but for rounding.
inline double inverse_root(double value) {
  auto root = std::bit_cast<double>(0x5FE6EB50C7B537A9ULL - (std::bit_cast<std::uint64_t>(value) >> 1U));
  const auto refine = [&] { root += root * (0.5 - 0.5 * value * root * root); };
  refine();
  refine();
  refine();
  refine();
  return root;
}

/// Good to 2e-5, and huge but finite for 0.
inline double inverse_fourth_root(double value) {
  auto root = std::bit_cast<double>(0x4FEB0C0B7FA996ADULL - (std::bit_cast<std::uint64_t>(value) >> 2U));
  root *= 1.25 - 0.25 * (value * root * root) * (root * root);
  return root * (1.25 - 0.25 * (value * root * root) * (root * root));
}

inline double boris_inverse_gamma(const Vec3& momentum, const Vec3& /*half_turn*/) {
  return inverse_root(1 + dot(momentum, momentum));
}

// A. V. Higuera and J. R. Cary, Phys. Plasmas 24 (2017) 052104. `half_turn` is q B dt / (2 m).
inline double higuera_cary_inverse_gamma(const Vec3& momentum, const Vec3& half_turn) {
  const double turn2 = dot(half_turn, half_turn);
  const double along = dot(momentum, half_turn);
  const double sigma = 1 + dot(momentum, momentum) - turn2;
  return inverse_root((sigma + std::sqrt(sigma * sigma + 4 * (turn2 + along * along))) / 2);
}

/// The mean over each sub-step goes into the electric field.
[[gnu::always_inline]] inline void add_self_force(SubstepBatch& batch) {
  const ForceLanes& force = batch.self_force;
  if (!force.varies) {
    for (std::size_t i = 0; i < batch.count; ++i) {
      batch.fields.electric.add(i, force.terms[0].get(i));
    }
    return;
  }
  for (std::size_t i = 0; i < batch.count; ++i) {
    const double t = batch.middle.time[i] - force.since;
    const double variance = batch.duration[i] * batch.duration[i] / 12;
    batch.fields.electric.add(i, force.terms[0].get(i) + t * force.terms[1].get(i) +
                                     (t * t + variance) * force.terms[2].get(i) +
                                     t * (t * t + 3 * variance) * force.terms[3].get(i));
  }
}

/// Alternating lenses focus by a small difference, which magnifies their errors.
constexpr double lens_weight = 3 * motion_weight;

/// The kick turns a particle too little: the tangent of half its angle is what half the angle should be.
/// Stronger fields across B make up for that to fourth order, and keep the balance of E and v x B. Higuera
/// and Cary's kick lacks less. The correction levels off in a sub-step that is far too long for it.
template <bool IsHigueraCary>
[[gnu::always_inline]] inline void correct_turns(double q_over_mc, SubstepBatch& batch) {
  for (std::size_t i = 0; i < batch.count; ++i) {
    const Vec3 momentum = batch.start.momentum.get(i);
    const Vec3 electric = batch.fields.electric.get(i);
    const Vec3 magnetic = batch.fields.magnetic.get(i);
    const double turn = batch.duration[i] / 2 * q_over_mc * c;
    const double field2 = dot(magnetic, magnetic);
    double gain = turn * turn / (3 * (1 + dot(momentum, momentum) + turn * turn * field2));
    if constexpr (IsHigueraCary) {
      const Vec3 across = cross(batch.start.velocity.get(i), magnetic);
      gain *= 1 - 1.5 * dot(across, across) / (c * c * field2 + 1e-280);
    }
    batch.fields.electric.add(i, gain * (field2 * electric - dot(magnetic, electric) * magnetic));
    batch.fields.magnetic.add(i, gain * field2 * magnetic);
  }
}

// J. P. Boris, Proc. Fourth Conf. Numerical Simulation of Plasmas (1970), with position and momentum at
// equal times so that each sub-step can have its own length.
template <double (*inverse_gamma_of)(const Vec3&, const Vec3&)>
[[gnu::always_inline]] inline void kick_lanes(double q_over_mc, double phase, SubstepBatch& batch) {
  // Each stage is a long chain of dependent operations. In a short loop, the chains of several lanes overlap.
  const std::size_t count = batch.count;
  const auto push_on = [&](std::size_t i) { return q_over_mc * batch.fields.electric.get(i); };
  alignas(64) Lanes inverse_gammas;
  for (std::size_t i = 0; i < count; ++i) {
    const double half = batch.duration[i] / 2;
    const Vec3 before = batch.start.momentum.get(i) + half * push_on(i);
    inverse_gammas[i] = inverse_gamma_of(before, half * q_over_mc * c * batch.fields.magnetic.get(i));
    batch.end.momentum.set(i, before);
  }
  for (std::size_t i = 0; i < count; ++i) {
    const double half = batch.duration[i] / 2;
    const Vec3 half_turn = half * q_over_mc * c * inverse_gammas[i] * batch.fields.magnetic.get(i);
    batch.end.momentum.set(i, boris_rotation(batch.end.momentum.get(i), half_turn) + half * push_on(i));
  }
  for (std::size_t i = 0; i < count; ++i) {
    const Vec3 momentum = batch.end.momentum.get(i);
    const Vec3 velocity = c * inverse_root(1 + dot(momentum, momentum)) * momentum;
    // Two straight drifts cut the corner of an arc. A chicane's R56 is made of just such differences.
    const double half = batch.duration[i] / 2;
    const Vec3 half_turn = half * q_over_mc * c * inverse_gammas[i] * batch.fields.magnetic.get(i);
    const double bulge = half / (3 + 3 * dot(half_turn, half_turn));
    batch.middle.position.add(i, bulge * cross(half_turn, velocity - batch.start.velocity.get(i)));
    batch.end.velocity.set(i, velocity);
    batch.end.position.set(i, batch.middle.position.get(i) + half * velocity);
  }
  for (std::size_t i = 0; i < count; ++i) {
    const double inverse_gamma = inverse_gammas[i];
    const Vec3 push = push_on(i);
    const Vec3 gyration = q_over_mc * c * inverse_gamma * batch.fields.magnetic.get(i);
    const Vec3 momentum = batch.end.momentum.get(i);

    // Squared rates. The speed is the start's, since a trial that is far too long spoils the end's.
    const double speed2 = dot(batch.start.velocity.get(i), batch.start.velocity.get(i));
    const double wavenumber2 = batch.fields.wavenumber[i] * batch.fields.wavenumber[i];
    const double acceleration = dot(push, push) * inverse_gamma * inverse_gamma;
    const double boosting = motion_weight * motion_weight * acceleration;
    const double passage = speed2 * wavenumber2;
    const double oscillation = batch.fields.frequency[i] * batch.fields.frequency[i];
    const double turning = motion_weight * motion_weight * dot(gyration, gyration);
    // Fourth powers of the rates of focusing, and of passage for a particle that starts from rest.
    const double lens = lens_weight * lens_weight * q_over_mc * c * batch.fields.gradient[i] * inverse_gamma;
    const double rate4 = boosting * boosting + passage * passage + oscillation * oscillation +
                         turning * turning + lens * lens * speed2 + acceleration * c * c * wavenumber2;
    const double overflow = 0 * (dot(momentum, momentum) + rate4);  // NaN if either is not finite
    batch.allowed[i] = phase * inverse_fourth_root(rate4) + overflow;
  }
}

}  // namespace

HORNBEAM_LANE_LOOPS void plan_flights(double until, double longest, SubstepBatch& batch) {
  for (std::size_t i = 0; i < batch.count; ++i) {
    const double remaining = until - batch.time[i];
    const double wish = batch.wish[i] < longest ? batch.wish[i] : longest;
    const double duration = wish < remaining ? wish : remaining;
    batch.duration[i] = duration;
    batch.end.position.set(i, batch.start.position.get(i) + duration * batch.start.velocity.get(i));
  }
}

HORNBEAM_LANE_LOOPS void drift_to_middle(SubstepBatch& batch) {
  batch.middle.count = batch.count;
  for (std::size_t i = 0; i < batch.count; ++i) {
    const double half = batch.duration[i] / 2;
    batch.middle.position.set(i, batch.start.position.get(i) + half * batch.start.velocity.get(i));
    batch.middle.time[i] = batch.time[i] + half;
  }
}

HORNBEAM_LANE_LOOPS void kick_and_drift(double q_over_mc, double phase, SubstepBatch& batch) {
  add_self_force(batch);
  correct_turns<false>(q_over_mc, batch);
  kick_lanes<boris_inverse_gamma>(q_over_mc, phase, batch);
}

HORNBEAM_LANE_LOOPS void kick_and_drift_higuera_cary(double q_over_mc, double phase, SubstepBatch& batch) {
  add_self_force(batch);
  correct_turns<true>(q_over_mc, batch);
  kick_lanes<higuera_cary_inverse_gamma>(q_over_mc, phase, batch);
}

HORNBEAM_LANE_LOOPS bool accept_all(double until, SubstepBatch& batch) {
  std::size_t sound = 0;
  for (std::size_t i = 0; i < batch.count; ++i) {
    sound += static_cast<std::size_t>(batch.duration[i] <= rejection_factor * batch.allowed[i]) &
             static_cast<std::size_t>(!is_hopeless(batch.time[i], until, batch.allowed[i]));
  }
  if (sound < batch.count) {
    return false;
  }
  for (std::size_t i = 0; i < batch.count; ++i) {
    batch.start.position.set(i, batch.end.position.get(i));
    batch.start.momentum.set(i, batch.end.momentum.get(i));
    batch.start.velocity.set(i, batch.end.velocity.get(i));
    batch.time[i] = time_after(batch.time[i], batch.duration[i], until);
    batch.wish[i] = batch.allowed[i];
  }
  return true;
}

}  // namespace hornbeam
