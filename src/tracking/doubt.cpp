#include "tracking/doubt.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "tracking/push/boundaries.hpp"
#include "tracking/rehearsal.hpp"
#include "tracking/trial_particles.hpp"

namespace hornbeam {

void add_to_doubt(const Simulation& simulation, const SolvedForce& solved, const StepVerdict& verdict,
                  const std::vector<Particle>& trial, double until, TrackingState& state) {
  DoubtSums& sums = state.doubt;
  if (verdict.is_jitter) {
    sums.jitter_squared += verdict.error * verdict.error;
  } else {
    sums.step_error += verdict.error;
  }
  sums.plasma_phase += (until - state.time) * expansion_rate(trial, q_over_mc_of(simulation.beam.species));
  if (solved.smoothing_error) {
    sums.impulse += verdict.impulse;
    sums.missing_impulse += verdict.impulse * *solved.smoothing_error;
  }
}

std::vector<std::string> conclude_doubt(const Simulation& simulation, const Statistics& last,
                                        TrackingState& state) {
  const DoubtSums& sums = state.doubt;
  const SubstepError push = rehearse(simulation, state.time, last);
  fmt::print(stderr, "DOUBT step {:.2e} jit {:.2e} sub {:.2e} phase {:.2f} blur {:.4f}\n", sums.step_error, std::sqrt(sums.jitter_squared), push.error, sums.plasma_phase, sums.missing_impulse / sums.impulse);
  return {};
}

}  // namespace hornbeam
