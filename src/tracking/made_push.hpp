#pragma once

#include "tracking/census.hpp"
#include "tracking/push/pusher.hpp"

namespace hornbeam {

/// A push of the whole bunch that has been made, and is yet to be taken into the state.
struct MadePush {
  const Particles& start;
  const Orbits& end;
  const Census& census;  ///< at the end
  double from = 0;       ///< s
  double until = 0;
  const PushEvents& events;
  const PushQuality& quality;
  std::size_t beam = 0;  ///< if these are the particles of one beam alone
};

}  // namespace hornbeam
