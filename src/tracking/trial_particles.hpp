#pragma once

#include <algorithm>
#include <vector>

#include "tracking/census.hpp"

namespace hornbeam {

/// All that a run needs of its beam once the state holds the particles.
struct BeamDigest {
  explicit BeamDigest(const Simulation& simulation);

  std::size_t count = 0;            ///< on all ranks
  std::vector<std::size_t> counts;  ///< of each beam
  std::vector<ParticleRow> trial;   ///< at most a batch of each beam
};

/// At most a batch of each beam's particles that are alive at `time`, to be sent ahead. All ranks get the
/// same, however the particles are ordered and shared.
std::vector<Particle> pick_trial_particles(const BeamDigest& beam, const Particles& particles, double time,
                                           Communicator& ranks);

inline bool is_mixed(const std::vector<Particle>& trial) {
  return !trial.empty() && trial.front().beam != trial.back().beam;
}

/// The largest `measure(part)` among the beams. `part` gives a beam's particles of `trial`, or of a list in
/// the same order.
template <class Measure>
double worst_of_beams(const std::vector<Particle>& trial, const Measure& measure) {
  double worst = 0;
  for (std::ptrdiff_t first = 0, last = 0; first < std::ssize(trial); first = last) {
    last = std::ranges::upper_bound(trial, trial.begin()[first].beam, {}, &Particle::beam) - trial.begin();
    worst = std::max<double>(worst, measure([=](const std::vector<Particle>& all) {
                               return std::vector(all.begin() + first, all.begin() + last);
                             }));
  }
  return worst;
}

/// The largest of: how far the particles move within the bunch, in its rest frame and relative to its size;
/// the same across its motion alone, if its width matters; the share of the charge that is lost; and the
/// relative change of gamma.
double deformation(std::vector<Particle> before, const std::vector<Particle>& after,
                   bool width_matters = true);

/// The rate at which the latest force bends paths within the bunch, 1/s: for a uniform sphere at rest, the
/// plasma frequency over the root of 3.
double expansion_rate(const std::vector<Particle>& trial, const Simulation& simulation);

/// `impulse` over the spread in gamma beta that makes the emittance, along the axis across the motion where
/// that is most. It is infinite for a cold beam.
double laminarity(const std::vector<Particle>& trial, const Vec3& impulse);

/// How many times the force across a long bunch outweighs what changes its spread in energy. `impulse` is
/// zero before the first step.
double slenderness(const std::vector<Particle>& trial, const Vec3& impulse);

/// The rate at which the particles' own speeds take them across the bunch, 1/s, along the axis where that is
/// least.
double mixing_rate(const std::vector<Particle>& trial);

/// How far the centre of the whole bunch may lie from that of its distribution by chance, along its motion,
/// m.
double noise_of_centre(const std::vector<Particle>& trial, const Census& census);

/// The relative difference between two pushes of `start`: of the momenta, of the ways travelled, or of the
/// motion within the bunch, whichever is largest.
double discrepancy(const std::vector<Particle>& start, std::vector<Particle> coarse,
                   std::vector<Particle> fine);

}  // namespace hornbeam
