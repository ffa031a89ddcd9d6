#pragma once

#include <optional>
#include <vector>

#include "tracking/line/tracer.hpp"
#include "tracking/snapshot_places.hpp"

namespace hornbeam {

/// Follows the pushes of a run with its statistics, its line and its trajectories, as far as they are wanted.
/// All ranks make the same calls.
class Diagnostics {
 public:
  /// Refers to all its arguments. It overwrites `room` between pushes.
  Diagnostics(const Simulation& simulation, const Pusher& pusher, Observer& observer, TrackingState& state,
              Orbits& room);

  /// For the bunch that the run starts with.
  void begin(const Census& census);
  /// For one that has lost particles without a push.
  void measure_anew(const Census& census);

  [[nodiscard]] CentrePlace centre(const Census& census) const {
    return {census.centre.z, state_.line.course.s};
  }
  /// The same at the end of a push that may yet be discarded.
  [[nodiscard]] CentrePlace centre_after(const MadePush& push) const;
  [[nodiscard]] double path_after(const MadePush& push) const;

  /// An earlier end for a push, if its own would not show that the centre has passed the place of a snapshot:
  /// it comes back, or the bunch is gone.
  [[nodiscard]] std::optional<double> hidden_passage(const MadePush& of_all, const CentrePlace& start) const;

  /// To be called before the state takes the push, and after it.
  void before_taking(const MadePush& push);
  void after_taking();

  void show_step();

 private:
  /// What is kept of one beam.
  struct Trail {
    std::optional<TracedPush> traced;
    Statistics laboratory;  ///< of the state's bunch
  };

  void trace(const MadePush& push);
  void extend_line_of(std::size_t beam, const TracedPush& traced);
  void show_ends_of_lines();

  const Simulation& simulation_;
  const Pusher& pusher_;
  Observer& observer_;
  TrackingState& state_;
  Orbits& room_;
  bool follows_line_;
  std::vector<Trail> trails_;
  bool are_ends_shown_ = true;  ///< the state's last rows of the lines
};

}  // namespace hornbeam
