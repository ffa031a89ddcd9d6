#pragma once

#include "hornbeam/space_charge/field_solver.hpp"

namespace hornbeam {

inline constexpr int highest_published_degree = 12;

/// The methods `uniform`, `stretch` and `rest_frame` of Kan, Kärtner, Le Borne and Zemke, Comput. Phys.
/// Commun. 286 (2023) 108668. As published, the stretch is along z and the far field has one momentum for all
/// sources.
void sum_as_published(const Charges& charges, const SolverOptions& options, Fields& fields);

}  // namespace hornbeam
