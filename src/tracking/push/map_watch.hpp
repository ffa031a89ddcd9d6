#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "tracking/push/beamline.hpp"
#include "tracking/state.hpp"

// Notices field maps that the beam misses, or is too wide for.
namespace hornbeam {

/// One for each element of the lattice; unset for those that are not field maps.
using MapOutlines = std::vector<std::optional<Outline>>;
MapOutlines outlines_of_maps(const Simulation& simulation);

struct MapEvent {
  enum class Kind { sampled, left_sideways, passed_beside };

  std::size_t element = 0;  ///< in the lattice
  Kind kind = Kind::sampled;
};

/// Looks at the sub-steps of one thread. A batch that is well inside a map costs it one test of a box.
class MapWatch {
 public:
  explicit MapWatch(const MapOutlines& outlines) : outlines_(outlines), sampled_(outlines.size()) {}

  /// Reports each map the first time that one of the `count` points at `start` is inside it. Returns whether
  /// any trial from there to `end`, all within `box`, would give note_strays() something to report.
  bool look_ahead(std::span<const Region* const> regions, const Box& box, const VectorLanes& start,
                  const VectorLanes& end, std::size_t count, std::vector<MapEvent>& events);

  /// For a sub-step that is taken.
  void note_strays(std::span<const Region* const> regions, const Vec3& from, const Vec3& to,
                   std::vector<MapEvent>& events) const;

 private:
  [[nodiscard]] const Outline* outline_of(const Region& region) const;

  const MapOutlines& outlines_;
  std::vector<bool> sampled_;
};

std::vector<std::string> map_warnings(const Simulation& simulation, const MapOutlines& outlines,
                                      const std::vector<MapVisits>& visits);

}  // namespace hornbeam
