#pragma once

#include <functional>

#include "space_charge/grid/layout.hpp"

namespace hornbeam::space_charge {

/// How a grid's force differs from the direct sum's at a few particles, relative to that.
struct GridSample {
  double coherent = 0;  ///< the part that scales it
  double scatter = 0;   ///< the median size of the difference
};

/// The direct sum is over a few thousand of the charges, as macroparticles of the mean field. Its own noise
/// is a few per cent in the coherent part and about ten in the scatter, so it shows only gross errors, but of
/// any kind. `add_force` is the grid's, for any charges within the layout.
GridSample sample_grid(const Charges& charges, const ChargeLayout& layout, const SolverOptions& options,
                       const Walls& walls, const std::function<void(const Charges&, Vec3Array&)>& add_force,
                       Communicator& ranks);

}  // namespace hornbeam::space_charge
