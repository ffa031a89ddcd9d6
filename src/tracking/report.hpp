#pragma once

#include <optional>
#include <string>
#include <vector>

#include "tracking/caution.hpp"
#include "tracking/census.hpp"
#include "tracking/push/map_watch.hpp"
#include "tracking/snapshot_frames.hpp"

namespace hornbeam {

/// Shows a run's state to its observer. All ranks make the same calls.
class Report {
 public:
  /// Refers to all its arguments.
  Report(const Simulation& simulation, Observer& observer, TrackingState& state, const MapOutlines& maps);

  void show_snapshot(Occasion occasion);
  void show_failure();
  /// The final state, the screens, and what the run has missed.
  void show_end(const Census& census);

  void warn(std::string warning);
  /// Leaves out those whose subject an earlier warning had.
  void warn_once(const std::vector<Caution>& cautions);
  void warn_of_maps();

 private:
  [[nodiscard]] Bunch living_bunch(const Particles& particles, std::size_t beam) const;
  [[nodiscard]] Bunch crossings_of(std::size_t screen, std::size_t beam) const;
  void show_snapshot_of(std::size_t beam, const Frame& frame, const std::optional<Particles>& with_fields);
  void warn_of_missed_snapshots();
  void show_screens(std::size_t beam);

  const Simulation& simulation_;
  Communicator& ranks_;
  Observer& observer_;
  TrackingState& state_;
  const MapOutlines& maps_;
};

}  // namespace hornbeam
