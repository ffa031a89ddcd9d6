#pragma once

#include <string>

#include "tracking/census.hpp"
#include "tracking/push/map_watch.hpp"

namespace hornbeam {

/// Shows a run's state to its observer. All ranks make the same calls.
class Report {
 public:
  /// Refers to all its arguments.
  Report(const Simulation& simulation, Observer& observer, TrackingState& state, const MapOutlines& maps);

  /// Copies the living particles out of the state, as the bunch that the next step or failure shows.
  void collect_bunch();
  [[nodiscard]] const Bunch& bunch() const { return shown_; }
  void show_step();
  void show_snapshot();
  /// A failed step leaves the state half moved, so this shows the bunch that was last collected.
  void show_failure();
  /// The final state, the screens, and what the run has missed.
  void show_end(const Census& census);

  void warn(std::string warning);
  void warn_of_maps();

 private:
  void warn_of_missed_snapshots();
  void show_screens(const Census& census);

  const Simulation& simulation_;
  Communicator& ranks_;
  Observer& observer_;
  TrackingState& state_;
  const MapOutlines& maps_;
  Bunch shown_;  ///< in the laboratory, until the screens are shown
};

}  // namespace hornbeam
