#pragma once

#include "hornbeam/core/vec3_array.hpp"

namespace hornbeam {

/// The field at each particle of a bunch, in the bunch's axes.
struct ParticleFields {
  Vec3Array electric;  ///< V/m
  Vec3Array magnetic;  ///< T
};

}  // namespace hornbeam
