#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "tracking/push/beamline.hpp"
#include "tracking/push/map_watch.hpp"
#include "tracking/state.hpp"

namespace hornbeam {

struct ScreenCrossing {
  std::size_t screen = 0;
  ScreenHit particle;  ///< in the screen's coordinates
};

struct Absorption {
  const PlacedElement* absorber = nullptr;  ///< null for the cathode
  ParticleRow particle;                     ///< where and when it was absorbed
};

/// What happened during a push, in an order that does not depend on the threads.
struct PushEvents {
  std::vector<ScreenCrossing> crossings;
  std::vector<Vec3> crossing_spins;  ///< of each of those, if the particles have spin
  std::vector<Absorption> absorptions;
  std::vector<ParticleRow> substeps;  ///< the end of each, if they are asked for
  std::optional<std::string> failure;
  std::vector<MapEvent> at_maps;  ///< in any order, and a map may be reported as sampled more than once
  std::vector<bool> in_batch;     ///< for each batch of particles, whether any event that is counted happened
};

struct PushQuality {
  double substep_scale = 1;  ///< multiplies the sub-steps that the accuracy and the fields' scales suggest
  bool screens = true;
  const MapOutlines* maps = nullptr;   ///< to be watched
  SolveTimes solves{};                 ///< of the particles' self-forces, which are constant without any
  double longest_substep = unlimited;  ///< s
  bool absorbs = true;                 ///< whether elements do
  bool records_substeps = false;

  /// For particles that are only sent along, and leave no trace on screens or maps.
  [[nodiscard]] PushQuality unwatched() const {
    PushQuality quality = *this;
    quality.screens = false;
    quality.maps = nullptr;
    return quality;
  }
  [[nodiscard]] PushQuality unabsorbed() const {
    PushQuality quality = *this;
    quality.absorbs = false;
    return quality;
  }
};

class BatchPusher;

/// Moves particles through the elements under their self-force. Each particle takes sub-steps of its
/// own.
class Pusher {
 public:
  /// Refers to `simulation`.
  explicit Pusher(const Simulation& simulation);
  ~Pusher();

  /// Brings each particle whose time is before `until` to that time, or marks it lost. Throws RunError.
  /// As many as `to` holds are taken from `from`, which stays as it is.
  PushEvents push(const Particles& from, Orbits& to, double until, const PushQuality& quality) const;

  /// The same outcome, from the `forecast` in `to` that was made with this quality but for the latest solve.
  /// Only the batches that meet something are pushed again, and those that hold several beams.
  PushEvents correct(const Particles& from, Orbits& to, const PushEvents& forecast,
                     const PushQuality& quality) const;

  /// The same in place, on one thread. Two threads must not call it at once.
  PushEvents push(std::span<Particle> particles, double until, const PushQuality& quality) const;

 private:
  template <class Work>
  PushEvents for_each_batch(std::size_t count, const PushQuality& quality, const Work& work) const;
  [[nodiscard]] double phase_for(const PushQuality& quality) const;
  [[nodiscard]] std::unique_ptr<BatchPusher> make_batch_pusher(const PushQuality& quality) const;

  const Simulation& simulation_;
  std::vector<Region> regions_;
  /// For pushes in place, without screens and with them. Making one takes as long as such a push.
  mutable std::array<std::unique_ptr<BatchPusher>, 2> kept_;
};

}  // namespace hornbeam
