#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "tracking/push/beamline.hpp"
#include "tracking/state.hpp"

// Notices field maps that the beam misses, and elements that it is too wide for.
namespace hornbeam {

/// Where an element's field can be trusted.
struct FieldLimits {
  std::optional<Outline> map;        ///< unset unless it is a field map
  double series_radius = unlimited;  ///< m; the least along the element
};

/// One for each element of the lattice.
using MapOutlines = std::vector<FieldLimits>;
MapOutlines outlines_of_maps(const Simulation& simulation);

struct MapEvent {
  /// The first two tell only that there was some such particle, inside a map or beyond the radius of a
  /// series.
  enum class Kind { sampled, overstrained, left_sideways, passed_beside };

  std::size_t element = 0;  ///< in the lattice
  Kind kind = Kind::sampled;

  [[nodiscard]] bool is_counted() const { return kind > Kind::overstrained; }
};

/// Looks at the sub-steps of one thread. A batch that is well inside a map costs it one test of a box.
class MapWatch {
 public:
  explicit MapWatch(const MapOutlines& outlines)
      : outlines_(outlines), sampled_(outlines.size()), overstrained_(outlines.size()) {}

  /// Reports each map the first time that one of the `count` points at `start` is inside it. Returns whether
  /// any trial from there to `end`, all within `box`, would give note_strays() something to report.
  bool look_ahead(std::span<const Region* const> regions, const Box& box, const VectorLanes& start,
                  const VectorLanes& end, std::size_t count, std::vector<MapEvent>& events);

  /// For a sub-step that is taken.
  void note_strays(std::span<const Region* const> regions, const Vec3& from, const Vec3& to,
                   std::vector<MapEvent>& events) const;

 private:
  [[nodiscard]] const Outline* outline_of(const Region& region) const;
  void watch_series(const Region& region, const Box& box, const VectorLanes& points, std::size_t count,
                    std::vector<MapEvent>& events);

  const MapOutlines& outlines_;
  std::vector<bool> sampled_;
  std::vector<bool> overstrained_;  ///< whether a series has been reported
};

std::vector<std::string> map_warnings(const Simulation& simulation, const MapOutlines& outlines,
                                      const std::vector<MapVisits>& visits);

/// Of the particles that magnets have absorbed at the limits of their fringe fields.
std::vector<std::string> magnet_loss_warnings(const Simulation& simulation, const TrackingSummary& summary);

}  // namespace hornbeam
