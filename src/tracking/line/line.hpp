#pragma once

#include <optional>
#include <vector>

#include "tracking/line/sample.hpp"
#include "tracking/push/pusher.hpp"

namespace hornbeam {

/// A push of the whole bunch that has been made, and is yet to be taken into the state.
struct MadePush {
  BunchAt before;
  BunchAt after;
  const PushEvents& events;
  const PushQuality& quality;
};

/// The rows of one push, before the statistics of the bunch at its end are known.
struct TracedPush {
  /// Rows from one sample, with what that gives at each end of the push where it stands for the whole bunch.
  struct Piece {
    std::vector<LineRow> rows;
    std::vector<double> progress;  ///< of each row: how much the end counts for it, against the start
    std::optional<LineRow> start;
    std::optional<LineRow> end;
  };

  std::vector<Piece> pieces;
  Course course;                          ///< at the end
  Vec3 curvature;                         ///< there; see enter_own_axes
  std::optional<Statistics> in_own_axes;  ///< at the end, if the sample's are to serve there
};

/// Finds the bunch's statistics along its path, in its own axes. At the end of each push they are those of
/// the whole bunch. Within it they come from a sample that is sent along again, under the forces that have
/// been solved for. All ranks make the same calls, and get the same rows.
class Line {
 public:
  /// Refers to its arguments.
  Line(const Simulation& simulation, const Pusher& pusher) : simulation_(simulation), pusher_(pusher) {}

  /// `last` is the line up to the start of the push.
  [[nodiscard]] TracedPush trace(const LineEnd& last, const MadePush& push) const;

  /// Once the state has taken the push, this brings its line up to date, and returns the rows before its new
  /// last one. `laboratory` are the statistics of its bunch.
  std::vector<LineRow> extend(const TracedPush& traced, const Statistics& laboratory,
                              TrackingState& state) const;

 private:
  const Simulation& simulation_;
  const Pusher& pusher_;
};

}  // namespace hornbeam
