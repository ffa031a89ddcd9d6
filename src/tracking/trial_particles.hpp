#pragma once

#include <cmath>
#include <vector>

#include "tracking/state.hpp"

namespace hornbeam {

/// At most a batch of the particles that are alive at `time`, to be sent ahead. All ranks get the same.
std::vector<Particle> pick_trial_particles(const TrackingState& state, double time, Communicator& ranks);

/// A force's size in the particle's rest frame, where its transverse part is gamma times larger.
inline double proper_size(const Vec3& force, const Vec3& momentum) {
  const Vec3 transverse = cross(force, momentum);
  return std::sqrt(dot(force, force) + dot(transverse, transverse));
}

/// The largest of: how far the particles move within the bunch, in its rest frame and relative to its size; the
/// same across its motion alone; the share of the charge that is lost; and the relative change of gamma.
double deformation(std::vector<Particle> before, const std::vector<Particle>& after);

/// The rate at which the latest force bends paths within the bunch, 1/s: for a uniform sphere at rest, the
/// plasma frequency over the root of 3. `q_over_mc` is q / (m c).
double expansion_rate(const std::vector<Particle>& trial, double q_over_mc);

/// The relative difference between two pushes of `start`: of the momenta, of the ways travelled, or of the
/// motion within the bunch, whichever is largest.
double discrepancy(const std::vector<Particle>& start, std::vector<Particle> coarse,
                   std::vector<Particle> fine);

}  // namespace hornbeam
