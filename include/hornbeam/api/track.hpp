#pragma once

#include <cstddef>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "hornbeam/api/beam.hpp"
#include "hornbeam/api/lattice.hpp"
#include "hornbeam/tracking/loss.hpp"

namespace hornbeam {

/// The particles that are alive at one time.
struct Snapshot {
  double time = 0;  ///< s
  Bunch particles;
  Statistics statistics;
};

/// The particles as they crossed a screen, in its coordinates.
struct ScreenRecord {
  std::string name;
  double position = 0;  ///< m
  Bunch particles;
  Statistics statistics;
};

struct TrackingResult {
  std::vector<Snapshot> snapshots;  ///< those of `output.snapshots`, and last the final state
  std::vector<ScreenRecord> screens;
  std::map<std::string, Loss> losses;  ///< by cause: "cathode", or an element's type and name
  std::string stop_reason;
  std::size_t steps = 0;
  std::size_t space_charge_solves = 0;
  std::vector<std::string> notices;   ///< what was assumed or found, such as the phases of cavities
  std::vector<std::string> warnings;  ///< reasons to doubt the result
};

/// Is shown the bunch, in the laboratory, at the start and after every step.
using StepObserver = std::function<void(const Snapshot&)>;

/// Tracks `beam` through `lattice` on OpenMP's threads, and writes no file. `settings` are the keys of --set
/// other than those of `beam`, and must give `tracking.stop`. Throws InputError before tracking, or RunError.
/// An exception from `on_step` or from a CustomElement ends the run and reaches the caller.
TrackingResult track(Bunch beam, const Lattice& lattice, const Settings& settings,
                     const StepObserver& on_step = {});

}  // namespace hornbeam
