#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "tracking/push/pusher.hpp"

namespace hornbeam {

/// An arc of a circle, or a straight line.
struct OrbitPiece {
  Vec3 start;                 ///< m
  Vec3 tangent;               ///< at the start
  Vec3 normal{};              ///< likewise, towards the centre of the circle
  double curvature = 0;       ///< 1/m
  double length = 0;          ///< m
  double time = 0;            ///< s, at the start
  double first_momentum = 0;  ///< the size of gamma beta
  double last_momentum = 0;

  [[nodiscard]] Vec3 tangent_at(double distance) const;
  [[nodiscard]] Vec3 point_at(double distance) const;
};

/// A point of an orbit. Before its first piece the orbit is an endless straight line.
struct OrbitPoint {
  std::span<const OrbitPiece> pieces;
  std::size_t piece = 0;
  double distance = 0;  ///< m from the start of that piece; only the first has negative ones

  [[nodiscard]] const OrbitPiece& own() const { return pieces[piece]; }
  [[nodiscard]] double curvature() const { return distance < 0 ? 0 : own().curvature; }
  [[nodiscard]] Vec3 tangent() const { return own().tangent_at(distance); }
  /// Towards the centre of the circle; zero on a straight line.
  [[nodiscard]] Vec3 normal() const;
};

/// The path that the centre of the beam takes through the elements' fields, whatever bends it. It is tracked
/// without collective effects and through any aperture, ahead of the run.
class BeamOrbit {
 public:
  /// Refers to `simulation`, whose beam must still be there.
  explicit BeamOrbit(const Simulation& simulation);

  /// The point beside a bunch that is at `centre` at `time`. It is valid until the next call, and does not
  /// depend on earlier ones. There is none while the beam has not begun to move.
  std::optional<OrbitPoint> place_of(const Vec3& centre, double time);

 private:
  /// Returns how many pieces lead at least up to `time`.
  std::size_t extend_to(double time);
  void append(const ParticleRow& point, bool may_join);

  struct Leap {
    double time = 0;  ///< s, at its end
    std::size_t pieces = 0;
  };

  const Simulation& simulation_;
  Pusher pusher_;
  Particle particle_;
  ParticleRow last_point_;
  double start_time_ = 0;
  double head_start_ = 0;  ///< s by which the first bunch of a train may be ahead of the particle
  std::vector<OrbitPiece> pieces_;
  std::vector<Leap> leaps_;
};

}  // namespace hornbeam
