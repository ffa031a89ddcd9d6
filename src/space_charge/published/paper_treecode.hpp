#pragma once

#include "core/parallel/communicator.hpp"
#include "hornbeam/space_charge/field_solver.hpp"

namespace hornbeam::space_charge {

/// The methods `uniform`, `stretch` and `rest_frame` of Kan, Kärtner, Le Borne and Zemke, Comput. Phys.
/// Commun. 286 (2023) 108668. As published, the stretch is along z and the far field has one momentum for all
/// sources.
std::unique_ptr<FieldSolver> make_published_solver(const SolverOptions& options, Communicator& ranks);

}  // namespace hornbeam::space_charge
