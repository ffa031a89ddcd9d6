#pragma once

#include <memory>

#include "core/parallel/communicator.hpp"
#include "hornbeam/space_charge/field_solver.hpp"

namespace hornbeam::space_charge {

/// The method `tree`; docs/space-charge.md explains it.
std::unique_ptr<FieldSolver> make_tree_solver(const SolverOptions& options, Communicator& ranks);

}  // namespace hornbeam::space_charge
