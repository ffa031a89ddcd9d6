#pragma once

#include <optional>
#include <vector>

#include "tracking/phasing/cavity_tuner.hpp"

// Phases a cavity that the beam starts in, as one from a snapshot may.
namespace hornbeam {

/// Whether `reference` is in flight within the cavity, with enough of its field behind it to matter.
bool has_field_behind(const Simulation& simulation, const Cavity& cavity, const ReferenceParticle& reference);

/// The setting that meets the goal for a particle from the cavity's entrance, and also brings that particle
/// to `start`. It is unset unless just one is found. `tunable` stands for the cavity in `lattice`.
std::optional<CavitySetting> tune_from_entrance(const Simulation& simulation,
                                                const std::vector<PlacedElement>& lattice,
                                                const Cavity& cavity, TunableField& tunable,
                                                const Particle& start, const Stretch& stretch);

}  // namespace hornbeam
