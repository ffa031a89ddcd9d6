#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "tracking/push/boris.hpp"
#include "tracking/push/face.hpp"
#include "tracking/push/pusher.hpp"
#include "tracking/push/runge_kutta.hpp"

namespace hornbeam {

/// Sub-steps one batch of particles, each in a lane with its own clock. One belongs to one thread.
class BatchPusher {
 public:
  /// `phase` is how far the fastest process may advance in one sub-step, rad.
  BatchPusher(const Simulation& simulation, std::span<const Region> regions, double phase,
              const PushQuality& quality);

  /// Takes at most batch_size particles.
  PushEvents push(std::span<Particle> particles, double until);

 private:
  bool load_one_leg(std::span<Particle> particles);
  void try_substep();
  void find_surroundings(const Box& box);
  void shorten_to_faces();
  void integrate(const Box& reach);
  void integrate_to_high_order();
  void shorten_beside_absorbers(const Box& box);
  bool curve_lands_short_of_faces(std::size_t lane);
  void settle(std::size_t lane);
  bool lands_short_of_faces(std::size_t lane);
  void meet_surroundings(std::size_t lane, double time);
  void retire_finished();
  void fail(std::size_t lane, const Vec3& at, std::string_view what);

  void load(std::size_t lane, Particle& particle);
  void store(std::size_t lane, Particle& particle) const;

  const Simulation& simulation_;
  double longest_substep_;  ///< s
  ForceInterpolation forces_;
  double phase_;
  double q_over_mc_;
  Neighbourhood neighbourhood_;
  LatticeField field_sum_;
  std::optional<RungeKutta> runge_kutta_;
  std::optional<MapWatch> map_watch_;

  double until_ = 0;
  int leg_ = 0;  ///< of all lanes
  PushEvents events_;
  std::array<Particle*, batch_size> owner_{};
  SubstepBatch batch_;

  std::span<const Region* const> nearby_;
  std::vector<Face> faces_;
  bool may_meet_boundary_ = false;
  bool may_stray_ = false;  ///< from a map
};

}  // namespace hornbeam
