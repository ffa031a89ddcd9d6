#pragma once

#include <array>
#include <cstddef>

#include "elements/field_batch.hpp"
#include "tracking/particles.hpp"

namespace hornbeam {

struct Motion {
  VectorLanes position;  ///< m
  VectorLanes momentum;  ///< gamma beta
  VectorLanes velocity;  ///< m/s
};

/// A ForcePolynomial for each lane.
struct ForceLanes {
  std::array<VectorLanes, kept_solves> terms;
  double since = 0;   ///< s, from when its time counts
  bool acts = false;  ///< whether the run has a self-force at all

  [[nodiscard]] ForcePolynomial get(std::size_t i) const {
    return {terms[0].get(i), terms[1].get(i), terms[2].get(i), terms[3].get(i)};
  }
  void set(std::size_t i, const ForcePolynomial& force) {
    terms[0].set(i, force[0]);
    terms[1].set(i, force[1]);
    terms[2].set(i, force[2]);
    terms[3].set(i, force[3]);
  }
};

/// What half of a Boris kick does.
struct HalfKicks {
  VectorLanes impulse;    ///< gamma beta
  VectorLanes turn;       ///< q B dt / (2 m)
  Lanes inverse_gamma{};  ///< after the impulse
};

struct SpinLanes {
  VectorLanes start;
  VectorLanes end;
  double anomaly = 0;
  bool is_tracked = false;
};

/// One sub-step of a batch of particles, each in a lane with its own clock.
struct SubstepBatch {
  Motion start;
  ForceLanes self_force;
  Lanes time{};      ///< s, at the start
  Lanes wish{};      ///< s, the duration to try
  Lanes duration{};  ///< s
  Lanes allowed{};   ///< s, the duration that the fields call for; NaN if they are not finite
  FieldPoints points;
  FieldSamples early;
  FieldSamples late;
  HalfKicks kicks;
  Motion halfway;
  Motion end;
  std::size_t count = 0;
  double substep_scale = 1;  ///< see Particle::substep
  SpinLanes spin;
};

/// Fills `count` lanes from `lane` on, with the particles from `first` on.
void load_lanes(const Orbits& orbits, const ForceColumns& histories, const ForceInterpolation& forces,
                std::size_t first, std::size_t count, std::size_t lane, SubstepBatch& batch);

/// The reverse for all lanes, and for one. The legs and the losses are left as they are.
void store_lanes(const SubstepBatch& batch, std::size_t first, Orbits& orbits);

inline void store_lane(const SubstepBatch& batch, std::size_t lane, std::size_t particle, Orbits& orbits) {
  orbits.position.set(particle, batch.start.position.get(lane));
  orbits.momentum.set(particle, batch.start.momentum.get(lane));
  orbits.time[particle] = batch.time[lane];
  orbits.substep[particle] = batch.wish[lane] * (1 / batch.substep_scale);
  if (batch.spin.is_tracked) {
    orbits.spin.set(particle, batch.spin.start.get(lane));
  }
}

void move_lane(std::size_t from, std::size_t to, SubstepBatch& batch);

}  // namespace hornbeam
