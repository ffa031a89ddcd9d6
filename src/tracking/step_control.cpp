#include "tracking/step_control.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/constants.hpp"
#include "core/kinematics.hpp"
#include "tracking/push/boundaries.hpp"
#include "tracking/trial_particles.hpp"

namespace hornbeam {
namespace {

/// A step's error in the impulse from space charge, relative to the whole impulse so far.
constexpr double impulse_error_per_step = 2e-4;
/// Beyond these relative changes in a step, the estimate of its error no longer holds.
constexpr double most_force_change = 0.6;
constexpr double most_deformation = 0.25;
/// A cold bunch's force starts without any change, and then falls by the square of this.
constexpr double most_expansion_phase = 0.12;
/// The share of the effects' own time scale that a step may take.
constexpr double most_of_time_scale = 0.5;

/// The share of the accuracy that the sub-steps of one step may use up.
constexpr double substep_error_share = 0.05;
/// Beside a solve they cost little, and space charge amplifies their errors.
constexpr double substep_error_share_with_space_charge = 0.01;
constexpr double shortest_substep_scale = 0.125;
constexpr double longest_substep_scale = 2;
/// In a smaller bunch, sub-steps longer than the fields' scales suggest would save no time worth having.
constexpr std::size_t large_bunch = 16 * batch_size;

/// A smaller change may be the solver's own error, which no shorter step would reduce.
constexpr double force_noise = 0.02;
constexpr double growth = 2;
constexpr double fewest_steps_with_space_charge = 16;
constexpr double fewest_steps_without = 50;  ///< for the sake of the statistics at each step
constexpr double most_substeps_towards_z = 64;

}  // namespace

StepControl::StepControl(const Simulation& simulation, const Pusher& pusher, Emission emission,
                         double screen_reach, double force_refinement)
    : simulation_(simulation),
      pusher_(pusher),
      emission_(std::move(emission)),
      screen_reach_(screen_reach),
      holds_force_(simulation.has_collective_effects()),
      force_refinement_(force_refinement * simulation.stepping.refinement()) {}

double StepControl::next_time(TrackingState& state, const Census& census,
                              const std::vector<Particle>& trial) const {
  const double stop = simulation_.stop.time.value_or(unlimited);
  if (census.alive == 0) {
    return std::min(census.next_birth, stop);
  }
  const double most = simulation_.stepping.max_step.value_or(unlimited);
  if (simulation_.stepping.step) {
    const double step = std::min(*simulation_.stepping.step, most);
    return stop - state.time < step * (1 + 1e-6) ? stop : state.time + step;
  }

  double step =
      std::min({state.stepping.proposal, longest_step(state, census), most,
                most_of_time_scale * state.stepping.time_scale / simulation_.stepping.refinement()});
  state.stepping.proposal = holds_force_ ? step : growth * step;
  // Births that differ only by rounding need no steps of their own.
  const double limit = std::min(stop, emission_.next_mark(state.time + 1e-8 * step));
  const double remaining = limit - state.time;
  // Two equal steps are better than a full one and a sliver.
  if (remaining < 2 * step) {
    step = remaining < std::min(1.05 * step, most * (1 + 1e-6)) ? remaining : remaining / 2;
  }
  if (holds_force_) {
    step = limit_deformation(state.time, census, trial, step);
  }
  return step == remaining ? limit : state.time + step;
}

double StepControl::longest_step(const TrackingState& state, const Census& census) const {
  const double fewest = holds_force_ ? fewest_steps_with_space_charge * simulation_.stepping.refinement()
                                     : fewest_steps_without;
  const StopCondition& stop = simulation_.stop;
  double step = stop.time ? (*stop.time - state.start_time) / fewest : unlimited;
  if (stop.z) {
    const double remaining = *stop.z - census.centre.z;
    const double distance = std::max(std::abs(remaining), std::abs(*stop.z - state.approach.start));
    const bool first = state.stepping.proposal == unlimited;
    step = std::min(step, distance / fewest / (first ? constants::speed_of_light : census.speed()));
    // The last step's solve should lie in the middle of the part that is taken.
    const double arrival = remaining / (constants::speed_of_light * beta_of(census.momentum).z);
    if (arrival > 0) {
      step = std::min(step, std::max(1.02 * arrival, step / 100));
    }
  }
  if (stop.after_output) {
    const double flight = screen_reach_ / constants::speed_of_light;
    step = std::min(step, std::max(flight, state.time - state.start_time) / fewest);
  }
  // A trapped bunch must be noticed before it has cost much.
  if (!stop.time) {
    step = std::min(step, most_substeps_towards_z * std::max(1.0, simulation_.stepping.refinement()) /
                              census.substep_rate);
  }
  return step;
}

/// Charge that appears changes the force and the shape abruptly however short the step is, and the emission
/// marks see to it. This is the change to be excused on that account.
double StepControl::birth_allowance(const Census& census, double from, double to) const {
  const double appearing = census.waiting > 0 ? emission_.charge_between(from, to) : 0;
  return appearing > 0 ? 2 * appearing / (census.charge + appearing) : 0;
}

/// The change of the force only shows in hindsight. A few particles sent ahead show what is coming.
double StepControl::limit_deformation(double time, const Census& census, const std::vector<Particle>& trial,
                                      double step) const {
  const double rate = expansion_rate(trial, q_over_mc_of(simulation_.beam.species)) * force_refinement_;
  if (rate * step > most_expansion_phase) {
    step = most_expansion_phase / rate;
  }
  for (int attempt = 0; attempt < 12; ++attempt) {
    const double allowed =
        most_deformation / simulation_.stepping.refinement() + birth_allowance(census, time, time + step);
    std::vector<Particle> ahead = trial;
    pusher_.push(ahead, time + step, forecast_quality);
    const double found = deformation(trial, ahead);
    if (found <= allowed) {
      break;
    }
    step *= std::clamp(0.95 * std::sqrt(allowed / found), 0.1, 0.9);
  }
  return step;
}

// The midpoint rule misses change^2 / 24 of a step's impulse, where `change` is the force's relative change
// over the step. A force that adds little to the impulse so far may therefore change more.
void StepControl::note_solve(TrackingState& state, const Census& census, double until,
                             const ForceTrend& trend) const {
  StepMemory& memory = state.stepping;
  const double refinement = simulation_.stepping.refinement();
  const double step = until - state.time;
  const double middle = state.time + step / 2;
  memory.impulse += trend.size * step;
  memory.proposal = std::max(growth * step, memory.proposal);
  if (trend.change > force_noise / refinement) {
    const double rate = trend.change / (middle - memory.solve_time);
    const double by_error = std::cbrt(24 * impulse_error_per_step * rate * memory.impulse / trend.size);
    const double allowed = std::min(by_error / force_refinement_, most_force_change / refinement) +
                           birth_allowance(census, state.time, until);
    memory.proposal = std::clamp(allowed / rate, step / 3, memory.proposal);
  }
  memory.solve_time = middle;
  memory.time_scale = trend.advice.time_scale;
}

// Richardson's estimate: with sub-steps half as long, the error is a quarter.
double StepControl::substep_scale(const TrackingState& state, const Census& census,
                                  const std::vector<Particle>& trial, double until) const {
  const StepOptions& options = simulation_.stepping;
  if (options.substep || options.integrator == Integrator::runge_kutta || simulation_.lattice.empty()) {
    return 1;
  }
  const auto pushed = [&](double scale) {
    std::vector<Particle> ahead = trial;
    for (Particle& particle : ahead) {
      particle.substep *= scale / state.stepping.substep_scale;
    }
    pusher_.push(ahead, until, {.substep_scale = scale, .screens = false});
    return ahead;
  };
  const double error = discrepancy(trial, pushed(2), pushed(1)) / 3;
  const double longest = census.alive + census.waiting > large_bunch ? longest_substep_scale : 1;
  const double share = holds_force_ ? substep_error_share_with_space_charge : substep_error_share;
  const double scale = error > 0 ? std::sqrt(share * options.accuracy / error) : longest;
  return std::clamp(scale, shortest_substep_scale, longest);
}

}  // namespace hornbeam
