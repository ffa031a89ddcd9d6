#include "tracking/push/boris.hpp"

#include <bit>
#include <cstdint>
#include <numbers>

#include "core/constants.hpp"

// A sub-step samples the fields at Gauss's two nodes, and then crosses two uniform fields that are made of
// those samples, each with one Boris kick. That is the commutator-free Magnus method of fourth order (S.
// Blanes and P. C. Moan, Appl. Numer. Math. 56 (2006) 1519).
//
// Each stage is a long chain of dependent operations. In short loops, the chains of several lanes overlap.
namespace hornbeam {
namespace {

using constants::c;

/// The field of each half lies beyond its own sample by this share of the difference between the two.
constexpr double magnus_reach = std::numbers::inv_sqrt3 - 0.5;

// Errors in gyration and focusing add up turn after turn, and one in a change of gamma stays in the energy,
// so these are resolved so many times more finely than a field's variation.
constexpr double boost_weight = 3;
constexpr double turn_weight = 3;

/// The sub-step in which a process advances by `phase`, from the fourth power of its rate. It is NaN if that
/// or the momentum is out of range.
double duration_for(double phase, double rate4, const Vec3& momentum) {
  // A number's bits are nearly its logarithm. Two of Newton's steps bring that guess to 2e-5.
  auto root = std::bit_cast<double>(0x4FEB0C0B7FA996ADULL - (std::bit_cast<std::uint64_t>(rate4) >> 2U));
  root *= 1.25 - 0.25 * (rate4 * root * root) * (root * root);
  root *= 1.25 - 0.25 * (rate4 * root * root) * (root * root);
  return phase * root + 0 * (static_cast<float>(dot(momentum, momentum)) + rate4);
}

// A. V. Higuera and J. R. Cary, Phys. Plasmas 24 (2017) 052104. `half_turn` is q B dt / (2 m).
double higuera_cary_gamma_squared(const Vec3& momentum, const Vec3& half_turn) {
  const double turn2 = dot(half_turn, half_turn);
  const double along = dot(momentum, half_turn);
  const double sigma = 1 + dot(momentum, momentum) - turn2;
  return (sigma + std::sqrt(sigma * sigma + 4 * (turn2 + along * along))) / 2;
}

void add_self_force(const SubstepBatch& batch, FieldSamples& __restrict samples) {
  const ForceLanes& force = batch.self_force;
  for (std::size_t i = 0; i < (force.acts ? batch.count : 0); ++i) {
    samples.electric.add(i, value_of(force.get(i), batch.points.time[i] - force.since));
  }
}

/// The kick turns a particle too little: the tangent of half its angle is what half the angle should be.
/// Stronger fields across B make up for that to fourth order, and keep the balance of E and v x B. Higuera
/// and Cary's kick lacks less. The correction levels off in a sub-step that is far too long for it.
template <bool IsHigueraCary>
void prepare_kicks(double q_over_mc, const SubstepBatch& batch, const FieldSamples& own,
                   const FieldSamples& other, const Motion& from, HalfKicks& __restrict kicks) {
  for (std::size_t i = 0; i < batch.count; ++i) {
    const double of_other = q_over_mc * magnus_reach / 4 * batch.duration[i];
    const double of_own = q_over_mc / 4 * batch.duration[i] + of_other;
    const Vec3 impulse = of_own * own.electric.get(i) - of_other * other.electric.get(i);
    const Vec3 turn = c * of_own * own.magnetic.get(i) - c * of_other * other.magnetic.get(i);
    const Vec3 momentum = from.momentum.get(i);
    const double turn2 = dot(turn, turn);
    double gain = 1 / (3 * (1 + dot(momentum, momentum) + turn2));
    if constexpr (IsHigueraCary) {
      const Vec3 across = cross(from.velocity.get(i), turn);
      gain *= 1 - 1.5 * dot(across, across) / (c * c * turn2 + 1e-280);
    }
    kicks.impulse.set(i, (1 + gain * turn2) * impulse - gain * dot(turn, impulse) * turn);
    kicks.turn.set(i, (1 + gain * turn2) * turn);
  }
  for (std::size_t i = 0; i < batch.count; ++i) {
    const Vec3 momentum = from.momentum.get(i) + kicks.impulse.get(i);
    kicks.inverse_gamma[i] =
        lane_inverse_root(IsHigueraCary ? higuera_cary_gamma_squared(momentum, kicks.turn.get(i))
                                        : 1 + dot(momentum, momentum));
  }
}

// J. P. Boris, Proc. Fourth Conf. Numerical Simulation of Plasmas (1970), with position and momentum at
// equal times so that each sub-step can have its own length. The way follows by Simpson's rule: straight
// drifts would cut the corner of an arc, and a chicane's R56 is made of just such differences.
void cross_half(const SubstepBatch& batch, const HalfKicks& kicks, const Motion& from,
                Motion& __restrict to) {
  for (std::size_t i = 0; i < batch.count; ++i) {
    const Vec3 impulse = kicks.impulse.get(i);
    to.momentum.set(
        i,
        boris_rotation(from.momentum.get(i) + impulse, kicks.inverse_gamma[i] * kicks.turn.get(i)) + impulse);
  }
  for (std::size_t i = 0; i < batch.count; ++i) {
    to.velocity.set(i, c * lane_beta(to.momentum.get(i)));
  }
  for (std::size_t i = 0; i < batch.count; ++i) {
    const Vec3 before = from.velocity.get(i);
    const Vec3 after = to.velocity.get(i);
    const Vec3 middle = 0.5 * (from.momentum.get(i) + to.momentum.get(i)) +
                        0.25 / c * cross(kicks.turn.get(i), after - before);
    to.position.set(i, from.position.get(i) +
                           1.0 / 12 * batch.duration[i] * (before + after + 4 * c * lane_beta(middle)));
  }
}

void choose_durations(double q_over_mc, double phase, const Lanes& inverse_gammas, SubstepBatch& batch) {
  const FieldSamples& early = batch.early;
  const FieldSamples& late = batch.late;
  for (std::size_t i = 0; i < batch.count; ++i) {
    const auto larger_square = [&](const VectorLanes& a, const VectorLanes& b) {
      return greater(dot(a.get(i), a.get(i)), dot(b.get(i), b.get(i)));
    };
    const double response = q_over_mc * inverse_gammas[i];
    // Squared rates. The speed is the start's, since a trial that is far too long spoils the end's.
    const double speed2 = dot(batch.start.velocity.get(i), batch.start.velocity.get(i));
    const double wavenumber = greater(early.wavenumber[i], late.wavenumber[i]);
    const double frequency = greater(early.frequency[i], late.frequency[i]);
    const double acceleration = response * response * larger_square(early.electric, late.electric);
    const double boosting = boost_weight * boost_weight * acceleration;
    const double turning = turn_weight * turn_weight * c * c * response * response *
                           larger_square(early.magnetic, late.magnetic);
    const double passage = speed2 * wavenumber * wavenumber;
    const double oscillation = frequency * frequency;
    // Fourth powers of the rates of focusing, and of passage for a particle that starts from rest.
    const double lens =
        lens_weight * lens_weight * c * response * greater(early.gradient[i], late.gradient[i]);
    const double rate4 = boosting * boosting + passage * passage + oscillation * oscillation +
                         turning * turning + lens * lens * speed2 +
                         acceleration * c * c * wavenumber * wavenumber;
    batch.allowed[i] = duration_for(phase, rate4, batch.end.momentum.get(i));
  }
}

template <bool IsHigueraCary>
void kick_twice(double q_over_mc, double phase, SubstepBatch& batch) {
  add_self_force(batch, batch.late);
  HalfKicks& kicks = batch.kicks;
  prepare_kicks<IsHigueraCary>(q_over_mc, batch, batch.early, batch.late, batch.start, kicks);
  cross_half(batch, kicks, batch.start, batch.halfway);
  prepare_kicks<IsHigueraCary>(q_over_mc, batch, batch.late, batch.early, batch.halfway, kicks);
  cross_half(batch, kicks, batch.halfway, batch.end);
  choose_durations(q_over_mc, phase, kicks.inverse_gamma, batch);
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

HORNBEAM_LANE_LOOPS void place_early_points(SubstepBatch& batch) {
  batch.points.count = batch.count;
  for (std::size_t i = 0; i < batch.count; ++i) {
    const double flight = early_node * batch.duration[i];
    batch.points.position.set(i, batch.start.position.get(i) + flight * batch.start.velocity.get(i));
    batch.points.time[i] = batch.time[i] + flight;
    batch.points.axial_speed[i] = batch.start.velocity.z[i];
  }
}

// The early points lie on a straight line. So the late ones bend away from it by what both should: a third of
// the acceleration times the sub-step squared.
HORNBEAM_LANE_LOOPS void place_late_points(double q_over_mc, SubstepBatch& batch) {
  add_self_force(batch, batch.early);
  for (std::size_t i = 0; i < batch.count; ++i) {
    const Vec3 force =
        batch.early.electric.get(i) + cross(batch.start.velocity.get(i), batch.early.magnetic.get(i));
    const Vec3 momentum =
        batch.start.momentum.get(i) + q_over_mc / (3 * late_node) * batch.duration[i] * force;
    const double flight = late_node * batch.duration[i];
    batch.points.position.set(i, batch.start.position.get(i) + c * flight * lane_beta(momentum));
    batch.points.time[i] = batch.time[i] + flight;
  }
}

HORNBEAM_LANE_LOOPS void kick_and_drift(double q_over_mc, double phase, SubstepBatch& batch) {
  kick_twice<false>(q_over_mc, phase, batch);
}

HORNBEAM_LANE_LOOPS void kick_and_drift_higuera_cary(double q_over_mc, double phase, SubstepBatch& batch) {
  kick_twice<true>(q_over_mc, phase, batch);
}

HORNBEAM_LANE_LOOPS void coast(double q_over_mc, double phase, SubstepBatch& batch) {
  if (!batch.self_force.acts) {
    for (std::size_t i = 0; i < batch.count; ++i) {
      batch.end.position.set(i,
                             batch.start.position.get(i) + batch.duration[i] * batch.start.velocity.get(i));
      batch.end.momentum.set(i, batch.start.momentum.get(i));
      batch.end.velocity.set(i, batch.start.velocity.get(i));
      batch.allowed[i] = duration_for(phase, 0, batch.start.momentum.get(i));
    }
    return;
  }
  for (std::size_t i = 0; i < batch.count; ++i) {
    const ForcePolynomial force = batch.self_force.get(i);
    const double from = batch.time[i] - batch.self_force.since;
    const Vec3 momentum = batch.start.momentum.get(i);
    batch.halfway.momentum.set(i, momentum + q_over_mc * integral_of(force, from, batch.duration[i] / 2));
    batch.end.momentum.set(i, momentum + q_over_mc * integral_of(force, from, batch.duration[i]));
    const Vec3 rate = boost_weight * q_over_mc * value_of(force, from + batch.duration[i] / 2);
    const double boosting = dot(rate, rate) / (1 + dot(momentum, momentum));
    batch.allowed[i] = boosting * boosting;
  }
  for (std::size_t i = 0; i < batch.count; ++i) {
    const Vec3 momentum = batch.end.momentum.get(i);
    const Vec3 velocity = c * lane_beta(momentum);
    const Vec3 velocities =
        batch.start.velocity.get(i) + 4 * c * lane_beta(batch.halfway.momentum.get(i)) + velocity;
    batch.end.velocity.set(i, velocity);
    batch.end.position.set(i, batch.start.position.get(i) + 1.0 / 6 * batch.duration[i] * velocities);
    batch.allowed[i] = duration_for(phase, batch.allowed[i], momentum);
  }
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
  if (batch.spin.is_tracked) {
    batch.spin.start = batch.spin.end;
  }
  return true;
}

}  // namespace hornbeam
