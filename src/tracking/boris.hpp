#pragma once

#include <cstddef>

#include "elements/field_batch.hpp"

namespace hornbeam {

/// `momentum` turned about `half_turn`, whose length is the tangent of half the angle, in the sense of
/// momentum x half_turn.
inline Vec3 boris_rotation(const Vec3& momentum, const Vec3& half_turn) {
  return momentum +
         2 / (1 + dot(half_turn, half_turn)) * cross(momentum + cross(momentum, half_turn), half_turn);
}

struct Motion {
  VectorLanes position;  ///< m
  VectorLanes momentum;  ///< gamma beta
  VectorLanes velocity;  ///< m/s
};

/// One sub-step of a batch: half a drift, a kick by the fields there, and half a drift.
struct SubstepBatch {
  Motion start;
  VectorLanes self_force;  ///< V/m
  Lanes duration{};        ///< s
  FieldPoints middle;
  FieldSamples fields;
  Motion end;
  Lanes rate{};  ///< 1/s, of the fastest thing that happens to the particle
};

/// Fills `end` and `rate` from the rest. `coupling` is q / (m c), in 1/s for each V/m.
void boris_kick(double coupling, SubstepBatch& batch);

}  // namespace hornbeam
