#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "tracking/push/batch_pusher.hpp"

namespace hornbeam {

/// The part of the line between two planes z = const of `frame`, whose z points the way the particle goes.
struct Stretch {
  Frame frame;
  Extent extent;
};

/// The first momentum of a particle with less than this says nothing of where and how fast it will go, eV.
inline constexpr double thermal_energy = 10;

/// What has become of a single particle whose push failed or lost it: "is absorbed by ...".
std::string describe_loss(const PushEvents& events);

/// One particle, pushed to high order through the elements, without space charge.
class ReferenceParticle {
 public:
  /// `lattice` takes the place of the simulation's.
  ReferenceParticle(const Simulation& simulation, std::vector<PlacedElement> lattice, const Particle& start);
  ReferenceParticle(const ReferenceParticle&) = delete;
  ReferenceParticle& operator=(const ReferenceParticle&) = delete;

  [[nodiscard]] const Particle& state() const { return particle_; }
  [[nodiscard]] double kinetic_energy() const;  ///< eV
  /// Whether it goes along the z of `frame`, with more than a thermal energy.
  [[nodiscard]] bool is_moving_along(const Frame& frame) const;
  /// Where its straight line, either way, meets the plane at that z of `frame`.
  [[nodiscard]] Vec3 straight_to(const Frame& frame, double z) const;
  [[nodiscard]] bool is_within(std::size_t element) const;
  /// Why advance_to_first_of last found nothing: "is absorbed by ...".
  [[nodiscard]] const std::string& fate() const { return fate_; }

  /// Moves on until it is within one of `elements`, ascending indices into the lattice, and returns which.
  std::optional<std::size_t> advance_to_first_of(const std::vector<std::size_t>& elements);

  /// The extent of an element that it has reached.
  [[nodiscard]] Stretch stretch_of(std::size_t element) const;

  /// Prepares exit_state. The particle must be within `stretch`.
  void aim_through(const Stretch& stretch);
  /// A copy of it as that leaves the stretch's far end, if it does so within `patience` (s).
  std::optional<Particle> exit_state(double patience);

 private:
  struct Entry {
    double time = 0;
    std::optional<std::size_t> element;  ///< unset for the start of a leg
  };

  [[nodiscard]] double longest_way() const;
  [[nodiscard]] std::optional<Entry> first_entry(const PushEvents& events) const;
  void look_around(double reach);
  void add_gate(const Frame& frame, int leg, std::optional<std::size_t> element);
  void watch_for_entries(const std::vector<std::size_t>& elements);
  PushEvents push(Particle& particle, double until);

  Simulation line_;  ///< without particles; its screens are the gates
  std::vector<Region> regions_;
  Particle particle_;
  std::string fate_;

  std::vector<Region> nearby_;
  std::vector<std::optional<std::size_t>> gate_elements_;
  std::unique_ptr<BatchPusher> pusher_;  ///< through `nearby_`
  Stretch stretch_;
};

}  // namespace hornbeam
