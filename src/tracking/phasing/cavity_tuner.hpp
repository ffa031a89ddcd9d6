#pragma once

#include "tracking/phasing/phasing.hpp"
#include "tracking/phasing/reference_particle.hpp"
#include "tracking/phasing/tunable_field.hpp"

namespace hornbeam {

/// The integral of the amplitude of E along a straight path through the cavity, V. It is zero if that is a
/// mere trace of the whole field, as on the axis of a deflecting mode.
double voltage_on_path(const PlacedElement& placed, const Cavity& cavity, const Vec3& start, const Vec3& end);

/// The most that a volt of that can add to the cavity's gain.
double gain_per_volt(const Simulation& simulation, const Cavity& cavity);

/// How long `reference` may take to the end of `stretch` before it counts as trapped, s.
double patience_for(const ReferenceParticle& reference, const Stretch& stretch, double frequency);

/// Meets the goal of the cavity that `reference` is in, and leaves `tunable` so tuned. The gain is read at
/// the end of `stretch`. Throws PhasingError.
CavitySetting tune_cavity(const Simulation& simulation, const Cavity& cavity, TunableField& tunable,
                          ReferenceParticle& reference, const Stretch& stretch);

}  // namespace hornbeam
