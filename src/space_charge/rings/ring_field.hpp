#pragma once

#include <memory>

#include "space_charge/grid/grid_field.hpp"

namespace hornbeam::space_charge {

/// The grid of the method `rings`; docs/theory.md explains it.
std::unique_ptr<GridField> make_ring_field(const SolverOptions& options);

}  // namespace hornbeam::space_charge
