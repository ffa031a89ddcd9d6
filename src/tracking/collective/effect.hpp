#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "space_charge/grid/layout.hpp"
#include "space_charge/misfit.hpp"
#include "tracking/caution.hpp"
#include "tracking/state.hpp"

// The forces that the bunch exerts on itself. They are found once in each step.
namespace hornbeam {

/// This rank's particles as forecast for the time of a solve.
struct Forecast {
  const Particles& start;  ///< at the start of the step
  /// Of the first of those: all that have appeared, and those that soon will, which get the force at their
  /// birthplace. An effect may borrow its arrays.
  Orbits& orbits;
  double time = 0;  ///< s
  // How much a solver's errors matter; see trial_particles.hpp.
  double laminarity = 0;
  double slenderness = 0;
};

/// What all effects find in one solve. Each adds its force, and makes the rest no more hopeful.
struct SolvedForce {
  Vec3Array& force;               ///< E + v x B, V/m, by the indices of the Forecast
  double time_scale = unlimited;  ///< s in which the force changes in a way that solves cannot show
  double solver_error = 0;        ///< relative, and different from solve to solve
  std::optional<space_charge::Misfit> misfit;  ///< if the solver has estimated it
  /// The fields of several beams may cancel, but their errors do not. This is the largest that the force was
  /// while they were added: the sizes of its components, summed over this rank's particles, V/m.
  Vec3 uncancelled{};
  /// A change of energy, over the charge, that errors count against while the force has done less, V.
  double least_voltage = 0;
  /// When the force next changes its slope, s. A step ends there, and earlier solves then say nothing more.
  double next_kink = unlimited;
  /// For a force along a curved orbit, the rate at which the orbit's tangent changes, 1/s.
  Vec3 turning{};
  std::vector<Caution> cautions{};  ///< the same on all ranks
};

enum class Stage { first_half, second_half, over };  ///< of a step

struct StagedForce {
  std::int64_t id = 0;
  std::array<Vec3, 3> in_stage;  ///< V/m
};

class CollectiveEffect {
 public:
  /// Gives the particles as the solved force would leave them at the end of the step.
  using LookAhead = std::function<const Orbits&()>;

  virtual ~CollectiveEffect() = default;

  /// Whether the force on a particle runs smoothly from solve to solve. If so it is solved at the ends of the
  /// steps and interpolated. If not, it is solved in the middle of each and held.
  [[nodiscard]] virtual bool is_smooth() const { return true; }

  /// Takes up what the SolverSchedule says for that place, before each solve.
  virtual void follow_schedule(double /*place*/) {}

  /// All ranks call this and the next together.
  virtual void add_force(const Forecast& bunch, SolvedForce& sum, TrackingSummary& summary) = 0;

  /// For a part of a held force that changes within the step, and that add_force therefore left out. Returns
  /// whether there is one on any rank, and then leaves an entry for each of the state's particles in
  /// `forces`.
  virtual bool stage_forces(TrackingState& /*state*/, double /*until*/, const LookAhead& /*look_ahead*/,
                            std::vector<StagedForce>& /*forces*/) {
    return false;
  }
};

using Effects = std::vector<std::unique_ptr<CollectiveEffect>>;

/// Those that the simulation asks for. They refer to it.
Effects make_effects(const Simulation& simulation, const space_charge::BeamOutlook& outlook);

/// The force takes the place of the oldest in the state's histories.
SolvedForce solve_effects(const Effects& effects, const Forecast& bunch, TrackingState& state);

/// Adds the solve to the histories of the state's particles.
void adopt_force(const Forecast& bunch, const SolvedForce& solved, TrackingState& state);

/// Moves the schedule on to where the bunch's centre is. The force jumps, so its history is forgotten.
void make_switch(TrackingState& state);

/// Sets the held force of `particles`, which are those of `forces` that remain.
void hold_stage(const std::vector<StagedForce>& forces, Stage stage, Particles& particles);

}  // namespace hornbeam
