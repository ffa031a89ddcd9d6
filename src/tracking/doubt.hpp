#pragma once

#include <string>
#include <vector>

#include "tracking/census.hpp"
#include "tracking/step_error.hpp"

// A run's estimates of its own errors, gathered step by step.
namespace hornbeam {

/// For a step to `until` that stands. `trial` are some of the particles, with the solved force.
void note_solve_in_doubt(const Simulation& simulation, const SolvedForce& solved, const StepVerdict& verdict,
                         const std::vector<Particle>& trial, double until, TrackingState& state);

/// For a step whose sub-steps are expected to leave that relative error in `trial`.
void note_push_in_doubt(const std::vector<Particle>& trial, double substep_error, TrackingState& state);

Doubt estimate_doubt(const Simulation& simulation, const TrackingState& state, const Census& census);

/// One for each estimate that is large, with what to change.
std::vector<std::string> doubt_warnings(const Simulation& simulation, const TrackingState& state);

}  // namespace hornbeam
