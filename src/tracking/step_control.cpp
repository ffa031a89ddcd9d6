#include "tracking/step_control.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "core/constants.hpp"
#include "core/kinematics.hpp"
#include "space_charge/beam_frame.hpp"
#include "tracking/passage.hpp"
#include "tracking/push/boundaries.hpp"
#include "tracking/push/correction.hpp"
#include "tracking/trial_particles.hpp"

namespace hornbeam {
namespace {

/// The relative error of a step to aim for, over the accuracy.
constexpr double step_error_share = 0.4;
/// The same for StepVerdict::emittance_error, which is a bound that few steps come near.
constexpr double emittance_error_share = 1;
/// The errors of many steps add up, so the aim is half after this many, a third after twice as many, and so
/// on.
constexpr double steps_sharing_the_error = 200;
/// The impulse so far is a small part of what a pulse that is still appearing will get. So the aim is this
/// many times wider for each share of it that appears in the step.
constexpr double allowance_for_births = 200;
/// A step is repeated if its error is this many times the aim.
constexpr double rejected_error = 4;
constexpr std::size_t most_rejections = 12;
/// Faster growth would magnify the noise of the earlier solves in the forecast.
constexpr double growth_with_force = 1.6;
/// Beyond these changes in a step, the solves at its ends could miss what happens between them.
constexpr double most_deformation = 0.25;
constexpr double most_expansion_phase = 0.25;
/// The share of those for a step that has no earlier ones to go by.
constexpr double first_step_share = 0.25;
/// A sudden change, as when an aperture meets a sheet, is crossed in this share of the time so far.
constexpr double share_for_jump = 1e-7;
/// Collisions exchange a small part of the bunch's energy, so a held force has to be followed this much more
/// closely.
constexpr double refinement_of_held_force = 5;
/// Only the particles' places within the bunch matter in a forecast.
constexpr double substep_scale_of_forecast = 2.5;
/// The share of the effects' own time scale that a step may take.
constexpr double most_of_time_scale = 0.5;

/// The share of the accuracy that the sub-steps of one step may use up.
constexpr double substep_error_share = 0.05;
/// Beside a solve they cost little, and space charge amplifies their errors.
constexpr double substep_error_share_with_space_charge = 0.01;
constexpr double longest_substep_scale = 2;
constexpr double shortest_substep_scale = 0.125;

/// A correction is nine times a step's estimated error, so with these shares of it in error it adds less than
/// as much again. An error in position takes until the next step to matter.
constexpr double momentum_error_of_correction = 0.08;
constexpr double position_error_of_correction = 0.2;

constexpr double growth = 2;
constexpr double fewest_steps_with_space_charge = 12;
constexpr double most_substeps_towards_z = 64;

/// Much of an error differs from particle to particle. The moments of many keep less of that, so it may be
/// this many times larger.
double averaging(const Census& census) {
  return std::clamp(std::sqrt(static_cast<double>(census.alive + census.waiting) / 4000), 0.35, 1.6);
}

}  // namespace

StepControl::StepControl(const Simulation& simulation, const Pusher& pusher, const Emission& emission,
                         double screen_reach, bool is_smooth)
    : simulation_(simulation),
      pusher_(pusher),
      emission_(emission),
      screen_reach_(screen_reach),
      is_smooth_(is_smooth),
      // An interpolated force is of fourth order, and a held one of second.
      refinement_(is_smooth ? std::sqrt(simulation.stepping.refinement())
                            : simulation.stepping.refinement()) {}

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
  state.stepping.proposal = has_force(state) ? step : growth * step;
  // Births that differ only by rounding need no steps of their own.
  const double kink = state.stepping.next_kink > state.time ? state.stepping.next_kink : unlimited;
  const double limit = std::min({stop, kink, emission_.next_mark(state.time + 1e-8 * step)});
  const double remaining = limit - state.time;
  // Two equal steps are better than a full one and a sliver.
  if (remaining < 2 * step) {
    step = remaining < std::min(1.05 * step, most * (1 + 1e-6)) ? remaining : remaining / 2;
  }
  if (has_force(state)) {
    step = limit_deformation(state, trial, step, is_first_step(state));
    // Solves that are close together tell little of a far longer step, which is then like a first one.
    const SolveTimes& solves = state.stepping.solves;
    if (is_smooth_ && solves.count > 1) {
      const double known = growth * (solves.at[0] - solves.at[solves.count - 1]);
      step = step > known ? std::max(known, limit_deformation(state, trial, step, true)) : step;
    }
  }
  return step == remaining ? limit : state.time + step;
}

double StepControl::longest_step(const TrackingState& state, const Census& census) const {
  const double fewest =
      has_force(state) ? fewest_steps_with_space_charge * refinement_ : fewest_steps_without_force;
  const StopCondition& stop = simulation_.stop;
  double step = stop.time ? (*stop.time - state.start_time) / fewest : unlimited;
  const auto head_for = [&](double remaining, double whole, double beta) {
    const double distance = std::max(std::abs(remaining), std::abs(whole));
    const bool first = state.stepping.proposal == unlimited;
    step = std::min(step, distance / fewest / (first ? constants::speed_of_light : census.speed()));
    // The last solve should not be far beyond the stop.
    const double arrival = remaining / (constants::speed_of_light * beta);
    if (arrival > 0) {
      step = std::min(step, std::max(1.02 * arrival, step / 100));
    }
  };
  if (stop.z) {
    head_for(*stop.z - census.centre.z, *stop.z - state.approach.start, beta_of(census.momentum).z);
  }
  if (stop.s) {
    const double remaining = *stop.s - state.line.course.s;
    head_for(remaining, remaining + census.speed() * (state.time - state.start_time),
             norm(beta_of(census.momentum)));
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

bool StepControl::has_force(const TrackingState& state) const {
  return has_self_force_at(simulation_, state.stepping.last_switch);
}

bool StepControl::is_first_step(const TrackingState& state) const {
  return is_smooth_ ? state.stepping.solves.count < 2 : state.summary.steps == 0;
}

/// A step's error only shows in hindsight. A few particles sent ahead show what is coming.
double StepControl::limit_deformation(const TrackingState& state, const std::vector<Particle>& trial,
                                      double step, bool is_first) const {
  const double share = (is_first ? first_step_share : 1) / refinement_;
  const double rate = std::max(expansion_rate(trial, simulation_), passage_rate(trial));
  const double phase = share * most_expansion_phase / (is_smooth_ ? 1 : refinement_of_held_force);
  if (rate * step > phase) {
    step = phase / rate;
  }
  PushQuality rough = forecast_quality(state);
  rough.solves = {};  // a force is not to be extrapolated over a step that may be far too long
  const double shortest = share_for_jump * (state.time - state.start_time);
  for (int attempt = 0; attempt < 20 && step > shortest; ++attempt) {
    // Few particles that have only just appeared say little about the bunch to come.
    const double appearing = emission_.share_appearing(state.time, state.time + step);
    const double allowed = share * most_deformation + 2 * appearing;
    // The first look is at a share of the step that no periodic motion keeps time with.
    std::vector<Particle> ahead = trial;
    double found = 0;
    for (const double part : {2 - std::numbers::phi, 1.0}) {
      pusher_.push(ahead, state.time + part * step, rough);
      found = std::max(found, deformation(trial, ahead, simulation_.space_charge.has_value()));
    }
    if (found <= allowed) {
      break;
    }
    step = std::max(shortest, step * std::clamp(0.95 * std::sqrt(allowed / found), 0.1, 0.9));
  }
  return step;
}

double StepControl::horizon(const TrackingState& state, double until) const {
  const double mark = simulation_.stepping.step ? unlimited : emission_.next_mark(until);
  return is_smooth_ ? std::min(mark, until + growth * (until - state.time)) : until;
}

double StepControl::unseen_error(const TrackingState& state, const std::vector<Particle>& trial,
                                 double until) const {
  if (!simulation_.stepping.step) {
    return 0;
  }
  const double step = until - state.time;
  const double excess = std::max(step / limit_deformation(state, trial, step, is_first_step(state)),
                                 emission_.slices_between(state.time, until));
  return excess > 1 ? std::min(1.0, simulation_.stepping.accuracy * std::pow(excess, 3)) : 0;
}

bool StepControl::accepts(TrackingState& state, const Census& census, double until,
                          const StepVerdict& verdict, std::size_t rejections) const {
  if (simulation_.stepping.step) {
    return true;
  }
  const double step = until - state.time;
  const double age = static_cast<double>(state.summary.steps) / (steps_sharing_the_error * refinement_);
  const double appearing = emission_.share_appearing(state.time, until);
  const double accuracy =
      std::max(simulation_.stepping.accuracy, verdict.is_jitter ? default_accuracy / refinement_ : 0);
  const double tolerated = averaging(census) * accuracy;
  const double aim = step_error_share * tolerated * (1 + allowance_for_births * appearing) / (1 + age) /
                     (is_smooth_ ? 1 : refinement_of_held_force);
  const double excess = std::max(verdict.relative(verdict.errors) / aim,
                                 verdict.emittance_error / (emittance_error_share * tolerated));
  double& proposal = state.stepping.proposal;
  // A held force changes from solve to solve however short the step is.
  if (is_smooth_ && excess > rejected_error && rejections < most_rejections) {
    proposal = step * std::clamp(1 / std::cbrt(excess), 0.1, 0.6);
    return false;
  }
  // A step that a mark cut short says little against the length that was proposed for it.
  const double by_error = excess > 0 ? step * std::pow(excess, is_smooth_ ? -0.25 : -1.0 / 3) : unlimited;
  proposal = std::clamp(by_error, step / 3, std::max(growth_with_force * step, proposal));
  return true;
}

PushQuality StepControl::forecast_quality(const TrackingState& state) const {
  return {.substep_scale = substep_scale_of_forecast,
          .screens = false,
          .solves = has_force(state) && is_smooth_ ? state.stepping.solves : SolveTimes{}};
}

PushQuality StepControl::scaled_quality(const TrackingState& state, double until, double scale) const {
  PushQuality quality = forecast_quality(state);
  quality.substep_scale = scale;
  // A step that is shorter than the fields call for is divided too, or no scale would show its error. The
  // margin keeps rounding from leaving a sliver, and the floor from stopping the clock.
  quality.longest_substep =
      std::max(1.001 * scale / longest_substep_scale * (until - state.time), 1e-14 * std::abs(state.time));
  return quality;
}

PushQuality StepControl::quality(const TrackingState& state, const Census& census,
                                 const std::vector<Particle>& trial, double until) const {
  const StepOptions& options = simulation_.stepping;
  const bool is_scaled =
      !options.substep && options.integrator != Integrator::runge_kutta && !simulation_.lattice.empty();
  PushQuality quality = forecast_quality(state);
  quality.substep_scale = 1;
  if (is_scaled) {
    quality = scaled_quality(state, until, substep_scale(state, census, trial, until));
  }
  quality.screens = true;
  return quality;
}

// The trial particles are given a made-up difference in force, and their true answer is compared.
bool StepControl::allows_correction(const std::vector<Particle>& trial, double until,
                                    PushQuality quality) const {
  if (is_mixed(trial)) {
    return worst_of_beams(
               trial, [&](auto part) { return allows_correction(part(trial), until, quality) ? 0 : 1; }) == 0;
  }
  constexpr double made_up_share = 0.01;
  quality = quality.unwatched();
  Particles start;
  start.resize(trial.size());
  const ForceInterpolation forces(quality.solves);
  for (std::size_t i = 0; i < trial.size(); ++i) {
    start.set(i, trial[i]);
    start.self_force.at.back().set(
        i, (1 + made_up_share) * value_of(forces.through(trial[i].self_force), until - quality.solves.at[0]));
  }
  Orbits forecast;
  forecast.resize(trial.size(), trial.size());
  pusher_.push(start, forecast, until, quality);
  start.self_force.adopt_last(start.size());
  quality.solves.remember(until);
  Orbits pushed = forecast;
  pusher_.push(start, pushed, until, quality);
  Orbits corrected = forecast;
  const Species& species = simulation_.beam_at(trial.empty() ? 0 : trial.front().beam).species;
  Correction(quality.solves, q_over_mc_of(species)).apply(start, 0, start.size(), corrected);

  // Across the motion and along it, since either force may be far the weaker.
  const Frame axes = space_charge::beam_axes(census_of(trial).momentum);
  const auto is_within = [&](double share, Vec3Array Orbits::* member) {
    std::array<double, 2> margins{};
    for (std::size_t i = 0; i < trial.size(); ++i) {
      const Vec3 error = axes.vector_to_local((corrected.*member).get(i) - (pushed.*member).get(i));
      const Vec3 size = axes.vector_to_local((corrected.*member).get(i) - (forecast.*member).get(i));
      margins[0] += share * norm({size.x, size.y, 0}) - norm({error.x, error.y, 0});
      margins[1] += share * std::abs(size.z) - std::abs(error.z);
    }
    return margins[0] > 0 && margins[1] > 0;
  };
  return is_within(momentum_error_of_correction, &Orbits::momentum) &&
         is_within(position_error_of_correction, &Orbits::position);
}

// Richardson's estimate, with sub-steps that are halved until their error is small enough.
double StepControl::substep_scale(const TrackingState& state, const Census& census,
                                  const std::vector<Particle>& trial, double until) const {
  const StepOptions& options = simulation_.stepping;
  const auto pushed = [&](double scale) {
    std::vector<Particle> ahead = trial;
    pusher_.push(ahead, until, scaled_quality(state, until, scale));
    return ahead;
  };
  const double aim = options.accuracy * (has_force(state) ? substep_error_share_with_space_charge *
                                                                std::min(1.0, std::pow(averaging(census), 2))
                                                          : substep_error_share);
  const std::size_t count = simulation_.rehearsed_count.value_or(census.alive + census.waiting);
  const double longest = count > large_bunch ? longest_substep_scale : 1;
  std::vector<Particle> coarse = pushed(2);
  for (double scale = 2; scale > shortest_substep_scale; scale /= 2) {
    std::vector<Particle> fine = pushed(scale / 2);
    // A rough table and a strong field leave errors of less than fourth order, so the third is assumed.
    const double excess = discrepancy(trial, coarse, fine) * 8 / 7 / aim;
    if (excess <= 8) {
      return std::min(longest, scale / std::cbrt(std::max(1.0, excess)));
    }
    coarse = std::move(fine);
  }
  return shortest_substep_scale;
}

}  // namespace hornbeam
