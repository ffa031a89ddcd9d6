#pragma once

#include <optional>
#include <span>

#include "tracking/push/pusher.hpp"

namespace hornbeam {

/// q / (m c), in 1/s for each V/m.
double q_over_mc_of(const Species& species);

struct Surroundings {
  std::span<const Region* const> regions;
  int leg = 0;
  bool may_absorb = true;  ///< any of the regions
};

/// How a particle answers to a field.
struct Response {
  double q_over_mc = 0;
  std::optional<double> anomaly;  ///< set if its spin is tracked
};

/// Applies what a particle meets in the sub-step from `from` to `to`: it is recorded on screens, absorbed,
/// or kicked by the fringe of a hard edge or a table's end. The sub-step passes no face except at its very
/// ends. Returns whether the particle goes on.
bool apply_boundaries(const Simulation& simulation, const Surroundings& around, const Response& response,
                      const SpinRow& from, SpinRow& to, PushEvents& events);

}  // namespace hornbeam
