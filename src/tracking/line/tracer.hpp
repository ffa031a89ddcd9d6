#pragma once

#include <optional>
#include <vector>

#include "tracking/made_push.hpp"

namespace hornbeam {

/// The rows within one push, from a sample that is sent through it again under the forces that were solved
/// for.
struct TracedPush {
  struct Row : LineRow {
    double surplus_charge = 0;  ///< C, over that at the end
    double progress = 0;        ///< how much the end counts for it, against the start
  };

  std::vector<Row> rows;
  /// What the sample gives at the two ends, if there are rows.
  LineRow start;
  LineRow end;

  Course course;   ///< of the whole bunch, at the end
  Vec3 curvature;  ///< there; see in_own_axes
};

/// `last` is the line up to the start of the push. All ranks make the call, and get the same.
TracedPush trace_push(const Simulation& simulation, const Pusher& pusher, const LineEnd& last,
                      const MadePush& push);

}  // namespace hornbeam
