#pragma once

#include <span>

#include "beam/particle_fields.hpp"
#include "tracking/census.hpp"
#include "tracking/push/beamline.hpp"

// The fields that particles feel, for output. All are in the laboratory.
namespace hornbeam {

/// Those of the elements, at the first points, each of which is on its entry of `legs`.
ParticleFields fields_of_elements(std::span<const Region> regions, const Vec3Array& points,
                                  std::span<const int> legs, double time);

/// Those of the elements, space charge and CSR, at the state's particles that have appeared. It changes
/// nothing in the run. All ranks make the call.
ParticleFields total_fields(const Simulation& simulation, const TrackingState& state);

}  // namespace hornbeam
