#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "tracking/simulation.hpp"

// Snapshots that are due when the bunch's centre comes to a place. `times` holds when each was taken, and is
// NaN for those that are still due.
namespace hornbeam {

/// Where the bunch's centre is, m.
struct CentrePlace {
  double z = 0;
  double s = 0;

  /// How far it is beyond `place`, in the sense in which it goes there from `start`; negative before it.
  [[nodiscard]] double overshoot(const SnapshotPlace& place, const CentrePlace& start) const;
};

bool is_any_due(std::span<const double> times);

/// Of those that are due, the first that the centre passes by more than `tolerance` (m) between two places.
std::optional<SnapshotPlace> first_place_passed(std::span<const SnapshotPlace> places,
                                                std::span<const double> times, const CentrePlace& start,
                                                const CentrePlace& end, double tolerance);

/// Enters `time` for those that are due and are at most `tolerance` ahead of `end`. Returns whether any was.
bool tick_off_places(std::span<const SnapshotPlace> places, std::span<double> times, const CentrePlace& start,
                     const CentrePlace& end, double tolerance, double time);

}  // namespace hornbeam
