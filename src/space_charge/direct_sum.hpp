#pragma once

#include "space_charge/problem.hpp"
#include "space_charge/solver.hpp"

namespace hornbeam::space_charge {

/// This rank's particles from place `first` to `last` in the order of the parts.
FrameParticles particles_in_frame(const Problem& problem, const BeamFrame& frame, std::size_t first,
                                  std::size_t last);

/// Sums all pairs in double precision. The fields of shaped particles may be off by `precision`.
void sum_directly(const Problem& problem, double precision, Fields& fields);

/// The method `direct`.
std::unique_ptr<Solver> make_direct_solver(const SolverOptions& options, Communicator& ranks);

}  // namespace hornbeam::space_charge
