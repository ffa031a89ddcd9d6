#include "tracking/doubt.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "tracking/push/boundaries.hpp"
#include "tracking/trial_particles.hpp"

namespace hornbeam {

void note_solve_in_doubt(const Simulation& simulation, const SolvedForce& solved, const StepVerdict& verdict,
                         const std::vector<Particle>& trial, double until, TrackingState& state) {
  DoubtSums& sums = state.doubt;
  sums.step_error += verdict.is_jitter ? 0 : verdict.error;
  sums.plasma_phase += (until - state.time) * expansion_rate(trial, q_over_mc_of(simulation.beam.species));
  if (solved.smoothing_error) {
    sums.impulse += verdict.impulse;
    sums.missing_impulse += verdict.impulse * *solved.smoothing_error;
  }
}

void note_push_in_doubt(const std::vector<Particle>& /*trial*/, double substep_error, TrackingState& state) {
  state.doubt.substep_error += substep_error;
}

Doubt estimate_doubt(const Simulation& /*simulation*/, const TrackingState& state, const Census& /*census*/) {
  const DoubtSums& sums = state.doubt;
  fmt::print(stderr, "DOUBT step {:.2e} sub {:.2e} phase {:.2f} blur {:.4f}\n", sums.step_error, sums.substep_error, sums.plasma_phase, sums.missing_impulse / sums.impulse);
  return {};
}

std::vector<std::string> doubt_warnings(const Simulation& /*simulation*/, const TrackingState& /*state*/) { return {}; }

}  // namespace hornbeam
