#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "tracking/simulation.hpp"

namespace hornbeam {

/// Is shown the run as it goes. A bunch holds the particles that have appeared and are not lost.
class Observer {
 public:
  virtual ~Observer() = default;

  /// At the start and after every step. `progress` estimates the share of the work done, from 0 to 1.
  virtual void on_step(double /*time*/, const Bunch& /*bunch*/, double /*progress*/) {}
  /// At each snapshot time that the run reaches, and once for the final state.
  virtual void on_snapshot(double /*time*/, const Bunch& /*bunch*/) {}
  /// Once for every screen, in the simulation's order, with all its crossings.
  virtual void on_screen(const Screen& /*screen*/, const Bunch& /*crossings*/) {}
};

struct Loss {
  std::size_t count = 0;
  double charge = 0;  ///< C, positive
};

struct TrackingSummary {
  std::size_t steps = 0;
  std::size_t space_charge_solves = 0;
  std::optional<double> largest_sampled_error;  ///< over all solves; see SolveReport
  std::size_t solver_retries = 0;
  std::map<std::string, Loss> losses;  ///< by cause: "cathode", or "aperture NAME"
  std::string stop_reason;
  std::vector<std::string> warnings;
  double space_charge_seconds = 0;  ///< wall-clock time
  double push_seconds = 0;
};

/// Throws RunError if the run cannot go on.
TrackingSummary track(const Simulation& simulation, Observer& observer);

}  // namespace hornbeam
