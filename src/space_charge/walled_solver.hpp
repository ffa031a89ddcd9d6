#pragma once

#include <memory>

#include "core/parallel/communicator.hpp"
#include "space_charge/solver.hpp"

namespace hornbeam::space_charge {

/// A solver of the mean field within `walls`, or the plain one if there are none. Charges may lie on both
/// sides of an anode, which shields them from each other. A pipe needs the method `rings`, and a solve throws
/// RunError if the beam leaves it or strays from its axis.
std::unique_ptr<Solver> make_walled_solver(const SolverOptions& options, const Walls& walls,
                                           Communicator& ranks);

}  // namespace hornbeam::space_charge
