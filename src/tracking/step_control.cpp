#include "tracking/step_control.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/constants.hpp"
#include "core/kinematics.hpp"
#include "tracking/emission.hpp"

namespace hornbeam {
namespace {

// The error of a step is about a twenty-fourth of the square of these relative changes.
constexpr double force_change_per_step = 0.2;
constexpr double deformation_per_step = 0.25;

/// A smaller change may be the solver's own error, which no shorter step would reduce.
constexpr double force_noise = 0.02;
constexpr double growth = 2;
constexpr double slices_at_cathode = 16;
constexpr double slices_in_flight = 4;
constexpr double fewest_steps_with_space_charge = 16;
constexpr double fewest_steps_without = 50;  ///< for the sake of the statistics at each step
constexpr double most_substeps_towards_z = 64;
constexpr std::size_t scout_count = batch_size;

/// Charge that appears changes the force and the shape abruptly however short the step is, and the emission
/// marks see to it. This is the change to be excused on that account.
double birth_allowance(const TrackingState& state, double until) {
  double present = 0;
  double appearing = 0;
  for (const Particle& particle : state.particles) {
    if (particle.time <= until) {
      (particle.time <= state.time ? present : appearing) += particle.weight;
    }
  }
  return appearing > 0 ? 2 * appearing / (present + appearing) : 0;
}

std::vector<Particle> pick_scouts(const TrackingState& state, const Census& census) {
  // An irrational stride does not resonate with lattices or low-discrepancy sequences.
  const double stride = static_cast<double>(census.alive) / (scout_count - 1 / std::numbers::phi);
  std::vector<Particle> scouts;
  double seen = 0;
  for (const Particle& particle : state.particles) {
    if (!particle.is_alive_at(state.time)) {
      continue;
    }
    if (seen++ >= stride * static_cast<double>(scouts.size())) {
      scouts.push_back(particle);
    }
  }
  return scouts;
}

/// `offset` in the frame that moves with `momentum`.
Vec3 stretched(const Vec3& offset, const Vec3& momentum) {
  return offset + dot(offset, momentum) / (lorentz_factor(momentum) + 1) * momentum;
}

/// How far the particles move within the bunch, in its rest frame and relative to its size, or the relative
/// change of gamma if that is larger.
double deformation(std::vector<Particle> before, const std::vector<Particle>& after) {
  for (std::size_t i = 0; i < before.size(); ++i) {
    before[i].lost = after[i].lost;
  }
  const Census first = take_census(before, unlimited);
  const Census second = take_census(after, unlimited);
  double moved = 0;
  double size = 0;
  for (std::size_t i = 0; i < before.size(); ++i) {
    if (after[i].lost) {
      continue;
    }
    const Vec3 offset = stretched(before[i].position - first.centre, first.momentum);
    moved += before[i].weight * norm(stretched(after[i].position - second.centre, second.momentum) - offset);
    size += before[i].weight * norm(offset);
  }
  return std::max(size > 0 ? moved / size : 0,
                  std::abs(std::log(lorentz_factor(second.momentum) / lorentz_factor(first.momentum))));
}

}  // namespace

StepControl::StepControl(const Simulation& simulation, const Pusher& pusher)
    : simulation_(simulation), pusher_(pusher) {
  if (simulation.space_charge && !simulation.stepping.step) {
    marks_ = emission_marks(simulation.beam, (simulation.cathode ? slices_at_cathode : slices_in_flight) *
                                                 simulation.stepping.refinement());
  }
}

double StepControl::next_time(TrackingState& state, const Census& census) const {
  const double stop = simulation_.stop.time.value_or(unlimited);
  if (census.alive == 0) {
    return std::min(census.next_birth, stop);
  }
  const double most = simulation_.stepping.max_step.value_or(unlimited);
  if (simulation_.stepping.step) {
    const double step = std::min(*simulation_.stepping.step, most);
    return stop - state.time < step * (1 + 1e-6) ? stop : state.time + step;
  }

  double step = std::min({state.stepping.proposal, longest_step(state, census), most});
  state.stepping.proposal = simulation_.space_charge ? step : growth * step;
  const double limit = std::min(stop, next_mark(state.time, step));
  const double remaining = limit - state.time;
  // Two equal steps are better than a full one and a sliver.
  if (remaining < 2 * step) {
    step = remaining < std::min(1.05 * step, most * (1 + 1e-6)) ? remaining : remaining / 2;
  }
  if (simulation_.space_charge) {
    step = limit_deformation(state, census, step);
  }
  return step == remaining ? limit : state.time + step;
}

double StepControl::longest_step(const TrackingState& state, const Census& census) const {
  const double fewest = simulation_.space_charge
                            ? fewest_steps_with_space_charge * simulation_.stepping.refinement()
                            : fewest_steps_without;
  const StopCondition& stop = simulation_.stop;
  double step = stop.time ? (*stop.time - state.start_time) / fewest : unlimited;
  if (stop.z) {
    const double remaining = *stop.z - census.centre.z;
    const double distance = std::max(std::abs(remaining), std::abs(*stop.z - state.approach.start));
    const bool first = state.stepping.proposal == unlimited;
    step = std::min(step, distance / fewest / (first ? constants::speed_of_light : census.speed));
    // The last step's solve should lie in the middle of the part that is taken.
    const double arrival = remaining / (constants::speed_of_light * beta_of(census.momentum).z);
    if (arrival > 0) {
      step = std::min(step, std::max(1.02 * arrival, step / 100));
    }
    // A trapped bunch must be noticed before it has cost much.
    if (!stop.time) {
      step = std::min(step, most_substeps_towards_z * std::max(1.0, simulation_.stepping.refinement()) /
                                census.substep_rate);
    }
  }
  return step;
}

double StepControl::next_mark(double time, double step) const {
  // Births that differ only by rounding need no steps of their own.
  const auto mark = std::ranges::upper_bound(marks_, time + 1e-8 * step);
  return mark == marks_.end() ? unlimited : *mark;
}

/// The change of the force only shows in hindsight. A few particles sent ahead show what is coming.
double StepControl::limit_deformation(const TrackingState& state, const Census& census, double step) const {
  const std::vector<Particle> scouts = pick_scouts(state, census);
  for (int attempt = 0; attempt < 12; ++attempt) {
    const double allowed =
        deformation_per_step / simulation_.stepping.refinement() + birth_allowance(state, state.time + step);
    std::vector<Particle> ahead = scouts;
    pusher_.push(ahead, state.time + step, PushQuality::forecast);
    const double found = deformation(scouts, ahead);
    if (found <= allowed) {
      break;
    }
    step *= std::clamp(0.95 * std::sqrt(allowed / found), 0.1, 0.9);
  }
  return step;
}

void StepControl::note_solve(TrackingState& state, double until, double force_change) const {
  StepMemory& memory = state.stepping;
  const double step = until - state.time;
  const double middle = state.time + step / 2;
  const double allowed =
      force_change_per_step / simulation_.stepping.refinement() + birth_allowance(state, until);
  memory.proposal = std::max(growth * step, memory.proposal);
  if (force_change > force_noise / simulation_.stepping.refinement()) {
    memory.proposal =
        std::clamp((middle - memory.solve_time) * allowed / force_change, step / 3, memory.proposal);
  }
  memory.solve_time = middle;
}

}  // namespace hornbeam
