#pragma once

#include <memory>

#include "space_charge/grid/grid_field.hpp"

namespace hornbeam::space_charge {

/// The grid of the method `mesh`; docs/theory.md explains it. Only a build with FFTW has it.
std::unique_ptr<GridField> make_mesh_field(const SolverOptions& options);

}  // namespace hornbeam::space_charge
