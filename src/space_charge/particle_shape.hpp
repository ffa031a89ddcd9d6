#pragma once

#include <optional>

#include "core/frame.hpp"
#include "hornbeam/space_charge/field_solver.hpp"

namespace hornbeam {

/// A macroparticle of the mean-field model: a uniform ellipsoid in its own rest frame.
struct ParticleShape {
  Frame axes;
  Vec3 semi_axes;  ///< m
};

/// The ellipsoid that has the proportions of the bunch in its rest frame and overlaps a few neighbours.
/// There is none if all the charge is at one point.
std::optional<ParticleShape> choose_particle_shape(const Charges& charges);

}  // namespace hornbeam
