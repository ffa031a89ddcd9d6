#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "tracking/matrix/place.hpp"
#include "tracking/push/batch_pusher.hpp"

namespace hornbeam {

/// The reference particle somewhere on its orbit.
struct Waypoint {
  Particle particle;
  Frame axes;       ///< at the particle, with z along its way and x and y carried there without a twist
  double path = 0;  ///< m since the start
};

/// `axes` moved to `origin`, and turned onto `momentum` if there is any.
Frame carried_along(Frame axes, const Vec3& origin, const Vec3& momentum);

/// What a pusher needs of `simulation` to follow single particles nearly to rounding. It has no lattice,
/// since the pusher is given regions.
Simulation precise_settings(const Simulation& simulation);

/// In precise_settings, the `phase` of a BatchPusher, rad.
inline constexpr double precise_phase = 0.5;

/// Follows the reference particle in short strides, and notes where it passes some places.
class ReferenceOrbit {
 public:
  struct Visit {
    std::size_t place = 0;
    Waypoint point;
  };

  /// Refers to `simulation`.
  ReferenceOrbit(const Simulation& simulation, const Waypoint& start, const std::vector<OrbitPlace>& places);
  ReferenceOrbit(const ReferenceOrbit&) = delete;
  ReferenceOrbit& operator=(const ReferenceOrbit&) = delete;

  /// Goes on until `has_arrived`, or until the `time` (s), which may be unlimited. False if it cannot.
  bool follow(const std::function<bool()>& has_arrived, double time);

  [[nodiscard]] const Waypoint& start() const { return start_; }
  [[nodiscard]] const Waypoint& here() const { return here_; }
  [[nodiscard]] const std::vector<Visit>& visits() const { return visits_; }  ///< in order
  [[nodiscard]] bool is_lost() const { return is_lost_; }
  /// Why it cannot go on: "is absorbed by ...".
  [[nodiscard]] const std::string& fate() const { return fate_; }
  /// The elements whose table it has passed beside, each with the path (m) at which it first did.
  [[nodiscard]] const std::vector<std::pair<const PlacedElement*, double>>& strays() const { return strays_; }

 private:
  [[nodiscard]] Waypoint moved_to(const Particle& particle) const;
  [[nodiscard]] double time_to_clear_next_plane(double stride);
  void take_stride(double until);
  void note_visits(const PushEvents& events);
  void note_strays();
  void give_up_if_hopeless(double until);

  Simulation line_;                                          ///< its screens are the gates
  std::vector<std::pair<std::size_t, double>> gate_places_;  ///< the place and the sense of each
  std::vector<Region> regions_;
  Neighbourhood neighbourhood_;
  BatchPusher pusher_;

  Waypoint start_;
  Waypoint here_;
  double stride_ = 1e-15;   ///< s, to try next
  double longest_way_ = 0;  ///< m
  double farthest_ = 0;     ///< m from the start
  std::size_t strides_ = 0;
  std::size_t idle_strides_ = 0;  ///< since it last got farther
  std::vector<Visit> visits_;
  std::vector<std::pair<const PlacedElement*, double>> strays_;
  bool is_lost_ = false;
  std::string fate_;
};

}  // namespace hornbeam
