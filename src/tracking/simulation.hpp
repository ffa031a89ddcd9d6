#pragma once

#include <cmath>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "beam/columns.hpp"
#include "core/frame.hpp"
#include "core/parallel/communicator.hpp"
#include "elements/element_type.hpp"
#include "hornbeam/beam/bunch.hpp"
#include "hornbeam/space_charge/field_solver.hpp"
#include "space_charge/walls.hpp"
#include "tracking/collective/solver_schedule.hpp"

namespace hornbeam {

/// With E the field that draws a particle from the cathode, in V/m, its charge is that in the deck times
/// `constant` + `root` sqrt(E) + `linear` E.
struct SchottkyLaw {
  double constant = 1;
  double root = 0;
  double linear = 0;
  double threshold = 0;  ///< V/m; a weaker field draws no charge
};

/// An emitting plane that faces +z and absorbs the particles that return to it.
struct Cathode {
  double z = 0;  ///< m
  bool image_charge = true;
  bool close_gaps = true;  ///< whether fields that begin on it are continued to it when they are misaligned
  std::optional<SchottkyLaw> schottky{};
  double image_until = HUGE_VAL;  ///< m; a switch, see solver_schedule.hpp
};

/// Records the particles that cross the plane z = 0 of `frame`, in that frame's axes.
struct Screen {
  std::string name;
  Frame frame;
  double position = 0;  ///< m; the screen's label along the line, and the z of the recorded particles
  int leg = 0;
  std::optional<Frame> gdf_frame{};  ///< that in which a GDF result gives the crossings, if not their own

  /// That in which the recorded coordinates count.
  [[nodiscard]] Frame recording_frame() const { return frame.compose({.origin = {0, 0, -position}}); }
};

/// The axes in which a snapshot is written.
struct SnapshotFrame {
  Frame fixed{};
  bool follows_line = false;  ///< whether the path frame of the bunch's leg takes the place of that

  friend bool operator==(const SnapshotFrame& a, const SnapshotFrame& b) {
    return a.follows_line == b.follows_line && a.fixed.origin == b.fixed.origin &&
           a.fixed.x_axis == b.fixed.x_axis && a.fixed.y_axis == b.fixed.y_axis;
  }
};

/// A snapshot is taken when the bunch's centre first comes here.
struct SnapshotPlace {
  double position = 0;         ///< m
  bool is_along_path = false;  ///< whether that is an s, or the laboratory's z
  SnapshotFrame frame{};
};

/// For rows of the whole bunch's moments, as ASTRA defines them; see rows.hpp.
struct RowOptions {
  std::vector<double> places;  ///< m, of the bunch's mean z; ascending
  bool is_canonical = true;    ///< whether px and py are, with the Bz on the axis at the mean z
  bool is_projected = false;   ///< whether x and y are taken on straight lines to the mean z
};

/// The run ends at whichever comes first. At least one is set.
struct StopCondition {
  std::optional<double> time;  ///< s
  std::optional<double> z;     ///< m, of the bunch's centre
  bool after_output = false;   ///< once the last snapshot is taken and the particles are past the screens
  std::optional<double> s{};   ///< m, the path length of the bunch's centre
};

enum class Integrator { boris, higuera_cary, runge_kutta };

inline constexpr double default_accuracy = 1e-3;
inline constexpr double tightest_accuracy = 1e-10;
inline constexpr double loosest_accuracy = 0.1;

/// The solver's tolerance in a run of that accuracy, unless the deck gives one.
double solver_tolerance_for(double accuracy);

struct StepOptions {
  std::optional<double> step;          ///< s between space-charge solves; chosen by the program if unset
  std::optional<double> substep;       ///< s between evaluations of the elements; likewise
  std::optional<double> max_step;      ///< s; no step or sub-step is longer
  double accuracy = default_accuracy;  ///< a tenth of the relative error that steps may leave
  Integrator integrator = Integrator::boris;

  /// How many times shorter than by default the steps of a second-order method must be.
  [[nodiscard]] double refinement() const;
};

struct CsrOptions {
  std::optional<double> gap;  ///< m between two conducting plates, with the orbit midway
};

/// A beam after the first. Its ids lie above those of the beams before it, and so tell its particles.
struct Companion {
  std::string name;
  Bunch bunch;  ///< this rank's share
  std::int64_t first_id = 1;
  int start_leg = 0;
};

/// Everything that decides a run's results, validated.
struct Simulation {
  explicit Simulation(Communicator& all_ranks) : ranks(&all_ranks) {}

  /// Whether a force of the bunch on itself is solved for in each step; see make_effects.
  [[nodiscard]] bool has_self_force() const { return space_charge || csr; }
  /// The same, or wakes.
  [[nodiscard]] bool has_collective_effects() const;

  /// That whose z is the s of the deck's line, on the straight part of `leg`.
  [[nodiscard]] Frame path_frame(int leg) const {
    return path_frames.contains(leg) ? path_frames.at(leg) : Frame{};
  }

  // The beams are counted from 0, which is `beam`. See also beams.hpp.
  [[nodiscard]] std::size_t beam_count() const { return 1 + companions.size(); }
  [[nodiscard]] const Bunch& beam_at(std::size_t k) const { return k == 0 ? beam : companions[k - 1].bunch; }
  [[nodiscard]] Bunch& beam_at(std::size_t k) { return k == 0 ? beam : companions[k - 1].bunch; }
  [[nodiscard]] const std::string& name_at(std::size_t k) const {
    return k == 0 ? beam_name : companions[k - 1].name;
  }
  [[nodiscard]] int start_leg_at(std::size_t k) const {
    return k == 0 ? start_leg : companions[k - 1].start_leg;
  }
  [[nodiscard]] std::size_t beam_of(std::int64_t id) const {
    std::size_t k = 0;
    while (k < companions.size() && id >= companions[k].first_id) {
      ++k;
    }
    return k;
  }
  [[nodiscard]] const Species& species_of(std::int64_t id) const { return beam_at(beam_of(id)).species; }

  Bunch beam;  ///< this rank's share; each particle appears at its own time
  int start_leg = 0;
  /// Sets the cavities and magnets in place of the mean of `beam`. It is of that species, and in the
  /// laboratory.
  std::optional<ParticleRow> reference;
  std::string beam_name;  ///< empty unless the deck lists its beams
  std::vector<Companion> companions;
  std::map<int, Frame> path_frames;  ///< of the legs that the line's bends lead through
  std::optional<Cathode> cathode;
  std::vector<PlacedElement> lattice;
  std::optional<SolverOptions> space_charge;  ///< the tracker sets its cathode_z from `cathode`
  SolverSchedule solver_schedule;
  std::optional<CsrOptions> csr;
  space_charge::Walls walls;
  StepOptions stepping;
  StopCondition stop;
  std::vector<double> snapshot_times;  ///< s, ascending
  std::vector<SnapshotPlace> snapshot_places;
  /// For each of the times, those that a snapshot is written in.
  std::multimap<double, SnapshotFrame> frames_at_times;
  SnapshotFrame snapshot_frame;  ///< of a time without any, and of the final state
  bool records_fields = false;   ///< at the particles of snapshots
  RowOptions rows;
  std::vector<Screen> screens;
  std::vector<std::int64_t> trajectory_ids;  ///< ascending
  /// Set in the rehearsal of a run of so many particles, which estimates no errors of its own.
  std::optional<std::size_t> rehearsed_count;
  std::vector<std::string> warnings;  ///< found while it was set up; the run gives them first
  Communicator* ranks;                ///< all of which must make each call that is given the simulation
};

}  // namespace hornbeam
