#pragma once

#include <span>
#include <vector>

#include "tracking/collective/close_force.hpp"
#include "tracking/collective/effect.hpp"
#include "tracking/collective/neighbours.hpp"

namespace hornbeam {

/// The part of the bunch's force that a solve has left out of the particles' self-force.
struct ClosePairs {
  CloseForce force;
  std::vector<IndexPair> pairs;  ///< indices of particles, and after them of ghosts
  Ghosts ghosts;                 ///< both ranks of a pair integrate it, and keep their own particle's force
};

/// Resolves the collisions of one step. Each pair is integrated on time steps of its own, as a deviation from
/// the paths that the elements and the smooth force alone would give. Two forces, each held for half of the
/// step, then take a particle to the position and momentum so found, through screens and edges as usual.
/// `before` are the particles at `start`, and `after` the same ones pushed to `until` under the smooth force.
std::vector<StagedForce> resolve_collisions(const Simulation& simulation, const ClosePairs& close,
                                            const Particles& before, const Orbits& after, double start,
                                            double until);

}  // namespace hornbeam
