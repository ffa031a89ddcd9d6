#pragma once

#include "core/parallel/communicator.hpp"
#include "space_charge/solver.hpp"

namespace hornbeam::space_charge {

/// The methods `uniform`, `stretch` and `rest_frame` of Kan, Kärtner, Le Borne and Zemke, Comput. Phys.
/// Commun. 286 (2023) 108668. As published, the stretch is along z and the far field has one momentum for all
/// sources.
std::unique_ptr<Solver> make_published_solver(const SolverOptions& options, Communicator& ranks);

}  // namespace hornbeam::space_charge
