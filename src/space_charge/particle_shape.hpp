#pragma once

#include <optional>
#include <span>

#include "core/frame.hpp"
#include "core/parallel/communicator.hpp"
#include "hornbeam/space_charge/field_solver.hpp"

namespace hornbeam::space_charge {

/// Kinds of uniform ellipsoid, in order of the cost of their fields.
enum class ShapeKind {
  sphere,
  disc,  ///< a spheroid that is flat in z
  rod,   ///< a spheroid that is long in z
  ellipsoid,
};

/// A macroparticle of the mean-field model.
struct ParticleShape {
  ShapeKind kind = ShapeKind::sphere;
  Frame axes;
  Vec3 semi_axes;  ///< m, in the rest frame
};

/// The shape that has the proportions of the bunch in its rest frame and overlaps a few neighbours.
/// There is none if all the charge is at one point.
std::optional<ParticleShape> choose_particle_shape(const Charges& charges,
                                                   std::span<const Vec3> sample_positions, bool at_cathode,
                                                   Communicator& ranks);

}  // namespace hornbeam::space_charge
