#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "tracking/collective/collisions.hpp"
#include "tracking/state.hpp"

namespace hornbeam {

/// What a solve tells the step control.
struct ForceTrend {
  double change = 0;             ///< of the force since the last solve, relative
  double size = 0;               ///< V/m; the mean rate of the impulse in the particles' rest frames
  double slip_time = unlimited;  ///< s in which neighbours move past each other by the close force's range
};

/// Finds the force that the bunch exerts on each of its particles.
///
/// The force E + v x B is held over a step, not the two fields: they cancel to 1 / gamma^2 only for the
/// velocities that the solver saw. For point charges it is only the smooth part; see close_pairs().
class SelfField {
 public:
  /// The simulation has space charge.
  explicit SelfField(const Simulation& simulation);

  /// Sets the self-force of `particles` from `sources`, which are the same particles at `time`. Those that
  /// appear between then and `until` get the force at their birthplace.
  ForceTrend update(std::span<const Particle> sources, double time, double until,
                    std::span<Particle> particles, TrackingSummary& summary);

  /// Of the last update. There are none in a mean field.
  [[nodiscard]] const ClosePairs& close_pairs() const { return close_; }

 private:
  void gather(std::span<const Particle> sources, double time, double until);
  void find_close_pairs();
  [[nodiscard]] MovingCharge charge_at(std::size_t member) const;
  void solve(TrackingSummary& summary);
  void remove_close_force();
  [[nodiscard]] double slip_time() const;
  [[nodiscard]] Vec3 force_on(std::size_t member) const;

  Communicator& ranks_;
  SolverOptions options_;  ///< of solver_
  double refinement_;
  std::unique_ptr<FieldSolver> solver_;
  ClosePairs close_;
  double sign_;
  Charges charges_;
  Fields fields_;
  std::vector<std::size_t> members_;
  std::vector<MovingCharge> ghosts_;  ///< count as members after the last
};

}  // namespace hornbeam
