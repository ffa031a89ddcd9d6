#include "tracking/simulation.hpp"

#include <algorithm>
#include <cmath>

namespace hornbeam {
namespace {

/// The solver's errors have no bias and differ from step to step, so the moments of a bunch keep little of
/// them.
constexpr double default_solver_tolerance = 1e-2;

}  // namespace

double solver_tolerance_for(double accuracy) {
  return std::clamp(default_solver_tolerance * (accuracy / default_accuracy), 1e-8, 1e-2);
}

bool Simulation::has_collective_effects() const {
  return has_self_force() ||
         std::ranges::any_of(lattice, [](const PlacedElement& placed) { return placed.wake != nullptr; });
}

double StepOptions::refinement() const { return std::sqrt(default_accuracy / accuracy); }

}  // namespace hornbeam
