#pragma once

#include "tracking/collective/effect.hpp"

namespace hornbeam {

/// The bunch's space charge, with its images in the cathode and the collisions of point charges.
/// `signs` are those of a SourceGroup.
std::unique_ptr<CollectiveEffect> make_self_field(const Simulation& simulation,
                                                  const space_charge::BeamOutlook& outlook,
                                                  const std::vector<double>& signs);

}  // namespace hornbeam
