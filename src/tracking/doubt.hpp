#pragma once

#include <string>
#include <vector>

#include "hornbeam/beam/statistics.hpp"
#include "tracking/step_error.hpp"
#include "tracking/trial_particles.hpp"

// A run's estimates of its own errors.
namespace hornbeam {

/// For a step to `until` that stands. `trial` are some of the particles, with the solved force.
void add_to_doubt(const Simulation& simulation, const SolvedForce& solved, const StepVerdict& verdict,
                  const std::vector<Particle>& trial, double until, TrackingState& state);

/// Sets the summary's doubt once the run has ended with the statistics `last`. Returns a warning for each
/// estimate that is large, with what to change.
std::vector<std::string> conclude_doubt(const Simulation& simulation, const BeamDigest& beam,
                                        const Statistics& last, TrackingState& state);

}  // namespace hornbeam
