#pragma once

#include <memory>

#include "core/parallel/communicator.hpp"
#include "space_charge/solver.hpp"

namespace hornbeam::space_charge {

/// The method `tree`; docs/theory.md explains it.
std::unique_ptr<Solver> make_tree_solver(const SolverOptions& options, Communicator& ranks);

}  // namespace hornbeam::space_charge
