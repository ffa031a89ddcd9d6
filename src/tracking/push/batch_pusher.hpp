#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "tracking/push/boris.hpp"
#include "tracking/push/faces.hpp"
#include "tracking/push/pusher.hpp"
#include "tracking/push/runge_kutta.hpp"

namespace hornbeam {

/// Sub-steps one batch of particles, each in a lane with its own clock. One belongs to one thread.
class BatchPusher {
 public:
  /// `phase` is how far the fastest process may advance in one sub-step, rad.
  BatchPusher(const Simulation& simulation, std::span<const Region> regions, double phase,
              const PushQuality& quality);

  /// For the pushes from here on, through the same regions.
  void adopt(double phase, const PushQuality& quality);

  /// Both take at most batch_size particles; see Pusher.
  PushEvents push(const Particles& from, std::size_t first, std::size_t last, Orbits& to, double until);
  PushEvents push(std::span<Particle> particles, double until);

  /// Whether nothing within `box` could record, kick or absorb a particle.
  bool is_clear(const Box& box, int leg);

 private:
  bool load_all(std::size_t first, std::size_t last);
  void load_one_leg(std::size_t first, std::size_t last);
  void choose_beam(std::size_t beam);
  void try_substep();
  void find_surroundings(const Box& box);
  [[nodiscard]] bool begins_on_cathode(const Region& region) const;
  void shorten_to_faces();
  void integrate(const Box& reach);
  void kick(double phase);
  bool integrate_to_high_order(const Box& reach);
  void shorten_beside_absorbers(double share);
  void settle(std::size_t lane);
  bool lands_short_of_faces(std::size_t lane);
  bool find_boundaries(std::size_t lane);
  [[nodiscard]] ParticleRow end_of_trial(std::size_t lane, double time) const;
  void meet_surroundings(std::size_t lane, double time);
  void retire_finished();
  void fail(std::size_t lane, const Vec3& at, std::string_view what);

  [[nodiscard]] bool may_meet_boundary() const {
    return !absorbers_.empty() || may_return_ || !faces_.empty();
  }
  [[nodiscard]] bool is_lost(std::size_t lane) const { return to_->lost[owner_[lane]] != 0; }

  const Simulation& simulation_;
  PushQuality quality_;
  ForceInterpolation forces_;
  double phase_ = 0;
  std::size_t beam_ = 0;  ///< of all lanes
  double q_over_mc_ = 0;
  Neighbourhood neighbourhood_;
  LatticeField field_sum_;
  std::optional<RungeKutta> runge_kutta_;
  std::optional<MapWatch> map_watch_;

  double until_ = 0;
  int leg_ = 0;  ///< of all lanes
  PushEvents events_;
  const Particles* from_ = nullptr;
  Orbits* to_ = nullptr;
  std::array<std::uint32_t, batch_size> owner_{};  ///< each lane's particle
  bool is_in_order_ = false;                       ///< whether those are consecutive
  SubstepBatch batch_;

  std::span<const Region* const> nearby_;
  Faces faces_;
  std::vector<const Region*> absorbers_;  ///< those of `nearby_` that may absorb a lane
  std::vector<const Region*> met_;        ///< by the lane at hand, in the line's order
  bool may_return_ = false;               ///< to the cathode
  bool may_stray_ = false;                ///< from a map

  // For particles that come as rows.
  Particles few_;
  Orbits few_ahead_;
};

}  // namespace hornbeam
