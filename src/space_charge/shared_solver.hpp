#pragma once

#include "core/communicator.hpp"
#include "hornbeam/space_charge/field_solver.hpp"

namespace hornbeam {

/// A solver for charges that are spread over `ranks`. Each gives its own and gets their fields. Any spread is
/// right; that of choose_owners is quick.
std::unique_ptr<FieldSolver> make_field_solver(const SolverOptions& options, Communicator& ranks);

}  // namespace hornbeam
