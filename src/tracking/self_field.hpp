#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "tracking/state.hpp"

namespace hornbeam {

/// Finds the force that the bunch exerts on each of its particles.
///
/// The force E + v x B is held over a step, not the two fields: they cancel to 1 / gamma^2 only for the
/// velocities that the solver saw.
class SelfField {
 public:
  /// The simulation has space charge.
  explicit SelfField(const Simulation& simulation);

  /// Sets the self-force of `particles` from `sources`, which are the same particles at `time`. Those that
  /// appear between then and `until` get the force at their birthplace. Returns the force's relative change.
  double update(std::span<const Particle> sources, double time, double until, std::span<Particle> particles,
                TrackingSummary& summary);

 private:
  void solve(TrackingSummary& summary);

  std::unique_ptr<FieldSolver> solver_;
  double sign_;
  Charges charges_;
  Fields fields_;
  std::vector<std::size_t> members_;
};

}  // namespace hornbeam
