#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "beam/particle_fields.hpp"
#include "hornbeam/beam/statistics.hpp"
#include "hornbeam/tracking/loss.hpp"
#include "tracking/simulation.hpp"

namespace hornbeam {

struct TrackingState;

/// The bunch at one time, in its own axes but for the mean position, which is the laboratory's.
struct LineRow {
  double s = 0;     ///< m, the path of its centre
  double time = 0;  ///< s
  Statistics statistics;
};

/// Of a position (m) and its partner: gamma beta for x and y, and the kinetic energy (eV) for z.
struct PlaneMoments {
  double mean = 0;
  double sigma = 0;
  double spread = 0;  ///< the partner's sigma
  double emittance = 0;
  double covariance = 0;
};

/// The bunch at one of the places of RowOptions, in the laboratory.
struct MomentRow {
  double time = 0;                 ///< s
  double mean_momentum_z = 0;      ///< gamma beta
  double mean_kinetic_energy = 0;  ///< eV
  PlaneMoments x;
  PlaneMoments y;
  PlaneMoments z;
};

/// What goes with the particles of a snapshot.
struct SnapshotContext {
  Frame frame;                             ///< of their coordinates
  std::optional<ParticleFields> fields{};  ///< if the simulation records them
};

/// Is shown the run as it goes. A bunch holds the particles that have appeared and are not lost.
/// Every rank's observer gets the same calls, with that rank's share of the bunch.
class Observer {
 public:
  virtual ~Observer() = default;

  /// That which gets the statistics, the line, the snapshots, the screens, the end and the failure of one of
  /// the simulation's beams.
  virtual Observer& of_beam(std::size_t beam) {
    static Observer indifferent;
    return beam == 0 ? *this : indifferent;
  }

  /// At the start and after every step, with all that is needed to go on from there. An exception from it
  /// ends the run.
  virtual void on_step(const TrackingState& /*state*/) {}
  /// Whether the next three are to be called, and snapshots to have fields. All ranks get the values of the
  /// whole bunch.
  [[nodiscard]] virtual bool wants_statistics() const { return false; }
  /// Before each on_step, in the laboratory's axes.
  virtual void on_statistics(double /*time*/, const Statistics& /*statistics*/) {}
  /// In order of time: wherever a push ends with particles, and as densely between as smooth curves need.
  virtual void on_line(const LineRow& /*row*/) {}
  /// In order of time, if the beam has particles.
  virtual void on_row(const MomentRow& /*row*/) {}
  /// From here on the run needs only the species of the simulation's beam, so its arrays may be freed.
  virtual void on_beam_read() {}
  /// Before each on_snapshot, with the state that it is taken from.
  virtual void before_snapshot(const TrackingState& /*state*/, SnapshotContext&& /*context*/) {}
  /// At each snapshot time that the run reaches, and once for the final state.
  virtual void on_snapshot(double /*time*/, const Bunch& /*bunch*/) {}
  /// Once for every screen, in the simulation's order, with all its crossings.
  virtual void on_screen(const Screen& /*screen*/, const Bunch& /*crossings*/) {}
  /// After the screens, or after on_failure, with the state that the run has ended in.
  virtual void on_end(const TrackingState& /*state*/) {}
  /// For each of the summary's warnings, as soon as it is known.
  virtual void on_warning(const std::string& /*warning*/) {}
  /// Before a RunError ends the run, with the last bunch that was sound, in the laboratory.
  virtual void on_failure(const Bunch& /*last_good*/) {}
};

/// Estimates of the relative errors of the rms sizes, energy spread and emittances.
struct Doubt {
  double steps = 0;                 ///< from steps and sub-steps
  std::optional<double> smoothing;  ///< from the size of the macroparticles; that of the force stands for it
};

/// Consecutive solves by one method.
struct MethodSpell {
  SolverMethod method = SolverMethod::tree;
  double since = 0;  ///< s, the time of the first
  std::size_t solves = 0;
};

struct TrackingSummary {
  std::size_t steps = 0;
  std::size_t repeated_steps = 0;  ///< that were rejected, and tried again shorter
  Doubt doubt;                     ///< once the run has ended
  std::size_t space_charge_solves = 0;
  std::optional<double> largest_sampled_error;  ///< over all solves; see SolveReport
  std::size_t solver_retries = 0;
  std::vector<MethodSpell> methods;    ///< that a solver with grids has used
  std::map<std::string, Loss> losses;  ///< by cause: "cathode", or "aperture NAME"
  std::string stop_reason;
  std::vector<std::string> warnings;
  double space_charge_seconds = 0;  ///< wall-clock time
  double push_seconds = 0;
  double statistics_seconds = 0;
  double line_seconds = 0;
};

/// Throws RunError if the run cannot go on.
TrackingSummary track(const Simulation& simulation, Observer& observer);

/// Goes on from a state of the same simulation. The observer is shown what came after that on_step, and the
/// earlier warnings again.
TrackingSummary resume_tracking(const Simulation& simulation, Observer& observer, TrackingState state);

}  // namespace hornbeam
