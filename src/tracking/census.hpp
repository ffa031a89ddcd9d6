#pragma once

#include <cstddef>
#include <span>

#include "tracking/state.hpp"

namespace hornbeam {

/// Lets particles without charge count when there are no others, C.
inline constexpr double least_census_weight = 1e-100;

/// The particles that have neither passed all the screens nor escaped.
struct Unfinished {
  std::size_t count = 0;
  double farthest = 0;  ///< m from the start
  double speed = 0;     ///< m/s, of the fastest
  ParticleRow example;

  void add(const Unfinished& more);
};

/// All that the stop and the step control know of the bunch as a whole. Means are over the living particles,
/// weighted by charge.
struct Census {
  std::size_t alive = 0;
  std::size_t waiting = 0;
  double next_birth = unlimited;  ///< s
  double charge = 0;              ///< C
  Vec3 centre;                    ///< m
  Vec3 momentum;                  ///< gamma beta
  double momentum_squared = 0;
  double substep_rate = 0;  ///< 1/s
  Unfinished unfinished;    ///< only for a stop after the output

  /// m/s, from the mean square momentum.
  [[nodiscard]] double speed() const;
};

/// Of these particles alone, and without `unfinished`.
Census census_of(const Orbits& orbits, std::span<const double> weights, double time);

/// The charge, centre and momentum of a few particles, which have all appeared.
Census census_of(std::span<const Particle> particles);

/// That of all ranks, from each one's own.
Census combine_census(const Census& own, Communicator& ranks);

}  // namespace hornbeam
