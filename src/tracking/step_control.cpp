#include "tracking/step_control.hpp"

#include <algorithm>
#include <cmath>

#include "core/constants.hpp"
#include "core/kinematics.hpp"
#include "tracking/emission.hpp"
#include "tracking/push/boundaries.hpp"
#include "tracking/stopping.hpp"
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
/// How far neighbours may move past each other in a step, relative to the range of the close force.
constexpr double most_slip = 0.5;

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
constexpr double slices_at_cathode = 12;
constexpr double slices_in_flight = 4;
constexpr double fewest_steps_with_space_charge = 16;
constexpr double fewest_steps_without = 50;  ///< for the sake of the statistics at each step
constexpr double most_substeps_towards_z = 64;

/// Collisions exchange a small part of the bunch's energy, so the rest has to be followed more closely.
double force_refinement(const Simulation& simulation) {
  const bool collides = simulation.space_charge->model == ParticleModel::point_to_point;
  return (collides ? 2.5 : 1) * simulation.stepping.refinement();
}

/// Charge that appears changes the force and the shape abruptly however short the step is, and the emission
/// marks see to it. This is the change to be excused on that account.
double birth_allowance(const TrackingState& state, double until, Communicator& ranks) {
  double present = 0;
  double appearing = 0;
  for (const Particle& particle : state.particles) {
    if (particle.time <= until) {
      (particle.time <= state.time ? present : appearing) += particle.weight;
    }
  }
  const auto [all_present, all_appearing] = ranks.sum(std::array{present, appearing});
  return all_appearing > 0 ? 2 * all_appearing / (all_present + all_appearing) : 0;
}

}  // namespace

StepControl::StepControl(const Simulation& simulation, const Pusher& pusher)
    : simulation_(simulation), ranks_(*simulation.ranks), pusher_(pusher) {
  if (simulation.space_charge && !simulation.stepping.step) {
    marks_ = emission_marks(
        simulation.beam,
        (simulation.cathode ? slices_at_cathode : slices_in_flight) * simulation.stepping.refinement(),
        ranks_);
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

  double step = std::min({state.stepping.proposal, longest_step(state, census), most,
                          most_slip * state.stepping.slip_time / simulation_.stepping.refinement()});
  state.stepping.proposal = simulation_.space_charge ? step : growth * step;
  const double limit = std::min(stop, next_mark(state.time, step));
  const double remaining = limit - state.time;
  // Two equal steps are better than a full one and a sliver.
  if (remaining < 2 * step) {
    step = remaining < std::min(1.05 * step, most * (1 + 1e-6)) ? remaining : remaining / 2;
  }
  if (simulation_.space_charge) {
    step = limit_deformation(state, step);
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
    step = std::min(step, distance / fewest / (first ? constants::speed_of_light : census.speed()));
    // The last step's solve should lie in the middle of the part that is taken.
    const double arrival = remaining / (constants::speed_of_light * beta_of(census.momentum).z);
    if (arrival > 0) {
      step = std::min(step, std::max(1.02 * arrival, step / 100));
    }
  }
  if (stop.after_output) {
    const double flight = screen_reach(simulation_) / constants::speed_of_light;
    step = std::min(step, std::max(flight, state.time - state.start_time) / fewest);
  }
  // A trapped bunch must be noticed before it has cost much.
  if (!stop.time) {
    step = std::min(step, most_substeps_towards_z * std::max(1.0, simulation_.stepping.refinement()) /
                              census.substep_rate);
  }
  return step;
}

double StepControl::next_mark(double time, double step) const {
  // Births that differ only by rounding need no steps of their own.
  const auto mark = std::ranges::upper_bound(marks_, time + 1e-8 * step);
  return mark == marks_.end() ? unlimited : *mark;
}

/// The change of the force only shows in hindsight. A few particles sent ahead show what is coming.
double StepControl::limit_deformation(const TrackingState& state, double step) const {
  const std::vector<Particle> trial = pick_trial_particles(state, state.time, ranks_);
  const double rate =
      expansion_rate(trial, q_over_mc_of(simulation_.beam.species)) * force_refinement(simulation_);
  if (rate * step > most_expansion_phase) {
    step = most_expansion_phase / rate;
  }
  for (int attempt = 0; attempt < 12; ++attempt) {
    const double allowed = most_deformation / simulation_.stepping.refinement() +
                           birth_allowance(state, state.time + step, ranks_);
    std::vector<Particle> ahead = trial;
    pusher_.push(ahead, state.time + step, forecast_quality);
    const double found = deformation(trial, ahead);
    if (ranks_.any(found <= allowed)) {
      break;
    }
    step *= std::clamp(0.95 * std::sqrt(allowed / found), 0.1, 0.9);
  }
  return step;
}

// The midpoint rule misses change^2 / 24 of a step's impulse, where `change` is the force's relative change
// over the step. A force that adds little to the impulse so far may therefore change more.
void StepControl::note_solve(TrackingState& state, double until, const ForceTrend& trend) const {
  StepMemory& memory = state.stepping;
  const double refinement = simulation_.stepping.refinement();
  const double step = until - state.time;
  const double middle = state.time + step / 2;
  memory.impulse += trend.size * step;
  memory.proposal = std::max(growth * step, memory.proposal);
  if (trend.change > force_noise / refinement) {
    const double rate = trend.change / (middle - memory.solve_time);
    const double by_error = std::cbrt(24 * impulse_error_per_step * rate * memory.impulse / trend.size);
    const double allowed =
        std::min(by_error / force_refinement(simulation_), most_force_change / refinement) +
        birth_allowance(state, until, ranks_);
    memory.proposal = std::clamp(allowed / rate, step / 3, memory.proposal);
  }
  memory.solve_time = middle;
  memory.slip_time = trend.slip_time;
}

// Richardson's estimate: with sub-steps half as long, the error is a quarter.
double StepControl::substep_scale(const TrackingState& state, double until) const {
  const StepOptions& options = simulation_.stepping;
  if (options.substep || options.integrator == Integrator::runge_kutta || simulation_.lattice.empty()) {
    return 1;
  }
  const std::vector<Particle> trial = pick_trial_particles(state, until, ranks_);
  const auto pushed = [&](double scale) {
    std::vector<Particle> ahead = trial;
    for (Particle& particle : ahead) {
      particle.substep *= scale / state.stepping.substep_scale;
    }
    pusher_.push(ahead, until, {.substep_scale = scale, .screens = false});
    return ahead;
  };
  const double error = discrepancy(trial, pushed(2), pushed(1)) / 3;
  const double longest = ranks_.sum(state.particles.size()) > large_bunch ? longest_substep_scale : 1;
  const double share = simulation_.space_charge ? substep_error_share_with_space_charge : substep_error_share;
  const double scale = error > 0 ? std::sqrt(share * options.accuracy / error) : longest;
  return std::clamp(scale, shortest_substep_scale, longest);
}

}  // namespace hornbeam
