#pragma once

#include <optional>
#include <string>
#include <vector>

#include "tracking/matrix/reference_orbit.hpp"

namespace hornbeam {

/// The part of the reference orbit between two places.
struct OrbitSpan {
  struct End {
    std::string label;
    Waypoint point;
  };

  Waypoint start;  ///< of the whole orbit
  End from;
  End to;
  std::vector<std::string> warnings;
};

/// The defaults are the beam's start, and the last screen that is reached before the stop, or else the stop.
/// Throws InputError if the reference particle does not come to the places in that order.
OrbitSpan find_span(const Simulation& simulation, const std::optional<OrbitPlace>& from,
                    const std::optional<OrbitPlace>& to);

/// The place of a screen.
OrbitPlace place_of(const Screen& screen);

}  // namespace hornbeam
