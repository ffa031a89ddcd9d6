#include "tracking/doubt.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "tracking/rehearsal.hpp"

namespace hornbeam {
namespace {

/// Results are promised to this many times the accuracy.
constexpr double promised_accuracies = 10;

// These are set so that the estimate lies above the true errors of the draws of
// tests/regression/random_lines.py, and of long channels.
/// Steps are judged by a method of lower order than theirs, and their errors partly cancel.
constexpr double error_per_summed_error = 0.35;
constexpr double weight_of_jitter = 3;
/// Two runs whose particles have gone different ways differ by this over the root of their number.
constexpr double scatter_of_sample = 2.5;
/// At the default accuracy, particles start to go different ways by this share of that,
constexpr double seed_of_divergence = 0.04;
/// and e times as far for each this many radians of DoubtSums::plasma_phase.
constexpr double phase_per_divergence = 6;

/// A source of error that finer steps would show.
struct Cause {
  double error = 0;
  std::string reason;
  bool needs_particles = false;  ///< to lessen it, more than finer steps
};

double lost_count(const TrackingSummary& summary, bool at_cathode) {
  double count = 0;
  for (const auto& [cause, loss] : summary.losses) {
    count += (cause == "cathode") == at_cathode ? static_cast<double>(loss.count) : 0;
  }
  return count;
}

double effective_count(const TrackingState& state, Communicator& ranks) {
  std::array<double, 2> sums{};
  for (const double weight : state.particles.weight) {
    sums[0] += weight;
    sums[1] += weight * weight;
  }
  const auto [charge, squares] = ranks.sum(sums);
  return squares > 0 ? charge * charge / squares : 0;
}

std::vector<Cause> collective_causes(const Simulation& simulation, const TrackingState& state) {
  const DoubtSums& sums = state.doubt;
  const double of_steps = error_per_summed_error * std::max(sums.latest_error, sums.error_at_output);
  std::vector<Cause> causes{{of_steps, fmt::format("the steps follow the {} too coarsely",
                                                   simulation.space_charge ? "space charge" : "CSR")}};
  const double count = effective_count(state, *simulation.ranks);
  if (count < fewest_for_sizes) {
    return causes;
  }
  const double scatter = scatter_of_sample / std::sqrt(count);
  const double divergence = seed_of_divergence / simulation.stepping.refinement() *
                            std::expm1(std::min(100.0, sums.plasma_phase / phase_per_divergence));
  causes.push_back({scatter * std::min(1.0, divergence),
                    "over so many plasma oscillations the particles' noise magnifies any error", true});
  const double returned = lost_count(state.summary, true);
  causes.push_back({scatter * std::sqrt(returned / (returned + count)),
                    "the least error decides which particles return to the cathode", true});
  // A particle that just clears an edge in one run, and not in another, is 1 / count of an rms value or more.
  const double marginal = 4 * std::min(count, lost_count(state.summary, false)) * of_steps;
  causes.push_back({3 * std::sqrt(marginal) / count, "few particles are left, and each one counts", true});
  return causes;
}

std::string advise_finer_steps(const StepOptions& options) {
  if (options.step || options.substep) {
    return fmt::format("Shorten tracking.{}, or leave it out", options.step ? "step" : "substep");
  }
  return fmt::format("Compare with a run at tracking.accuracy={:.1g}",
                     std::max(tightest_accuracy, options.accuracy / 10));
}

}  // namespace

void add_to_doubt(const Simulation& simulation, const SolvedForce& solved, const StepVerdict& verdict,
                  const std::vector<Particle>& trial, double until, TrackingState& state) {
  DoubtSums& sums = state.doubt;
  const auto [x, y, z] = verdict.errors;
  if (verdict.is_jitter) {
    sums.jitter_squared += {x * x, y * y, z * z};
  } else {
    sums.step_error += verdict.errors;
  }
  const Vec3& squares = sums.jitter_squared;
  sums.latest_error =
      verdict.relative(sums.step_error + weight_of_jitter * Vec3{std::sqrt(squares.x), std::sqrt(squares.y),
                                                                 std::sqrt(squares.z)});
  // Later impulses need not raise the emittance, so they do not dilute this.
  sums.error_at_output = std::max(sums.error_at_output, verdict.emittance_error / error_per_summed_error);
  // In a hot beam the force only nudges the orbits, and acts through the shift of their frequency.
  const double rate = expansion_rate(trial, simulation);
  const double mixing = mixing_rate(trial);
  sums.plasma_phase += (until - state.time) * (rate < mixing ? rate * rate / mixing : rate);
  if (solved.misfit) {
    sums.impulse += verdict.impulse;
    sums.missing_impulse.at(static_cast<std::size_t>(solved.misfit->cause)) +=
        verdict.impulse * solved.misfit->error;
  }
}

std::vector<std::string> conclude_doubt(const Simulation& simulation, const BeamDigest& beam,
                                        const Statistics& last, TrackingState& state) {
  std::vector<Cause> causes;
  if (simulation.has_self_force()) {
    causes = collective_causes(simulation, state);
  }
  const SubstepError push = rehearse(simulation, beam, state, last);
  causes.push_back({push.error, fmt::format("{} is that sensitive to the sub-steps", push.where)});
  Doubt& doubt = state.summary.doubt;
  doubt = {};
  for (const Cause& cause : causes) {
    doubt.steps = std::hypot(doubt.steps, cause.error);
  }
  doubt.steps = simulation.ranks->max(doubt.steps);  // ranks on unlike processors might differ
  const auto& missing = state.doubt.missing_impulse;
  if (state.doubt.impulse > 0) {
    doubt.smoothing = std::abs(std::reduce(missing.begin(), missing.end()) / state.doubt.impulse);
  }

  std::vector<std::string> warnings;
  if (const double promised = promised_accuracies * simulation.stepping.accuracy; doubt.steps > promised) {
    const Cause& chief = *std::ranges::max_element(causes, {}, &Cause::error);
    warnings.push_back(
        fmt::format("sizes, energy spread and emittances are in doubt by about {:.2g} %, where the accuracy "
                    "promises {:.2g} %: "
                    "{}. {}",
                    100 * doubt.steps, 100 * promised, chief.reason,
                    chief.needs_particles ? "Use more particles" : advise_finer_steps(simulation.stepping)));
  }
  const auto chief = static_cast<space_charge::MisfitCause>(
      std::ranges::max_element(missing, {}, [](double part) { return std::abs(part); }) - missing.begin());
  if (const auto warning = space_charge::warn_of({doubt.smoothing.value_or(0), chief},
                                                 simulation.space_charge.value_or(SolverOptions{}).method)) {
    warnings.push_back(*warning);
  }
  return warnings;
}

}  // namespace hornbeam
