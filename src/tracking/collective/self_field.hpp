#pragma once

#include "tracking/collective/effect.hpp"

namespace hornbeam {

/// Those of its space charge, with the cathode if that has images.
SolverOptions solver_options_of(const Simulation& simulation);

/// The bunch's space charge, with its images in the cathode and the collisions of point charges.
/// `signs` are those of a SourceGroup.
std::unique_ptr<CollectiveEffect> make_self_field(const Simulation& simulation,
                                                  const space_charge::BeamOutlook& outlook,
                                                  const std::vector<double>& signs);

}  // namespace hornbeam
