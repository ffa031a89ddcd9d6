#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "tracking/state.hpp"

// The forces that the bunch exerts on itself. They are found once in each step.
namespace hornbeam {

/// This rank's particles as forecast for the time of a solve.
struct Forecast {
  std::span<const Particle> particles;
  double time = 0;  ///< s
  /// s. A particle that appears after `time` and before this gets the force at its birthplace.
  double horizon = 0;
  // How much a solver's errors matter; see trial_particles.hpp.
  double laminarity = 0;
  double slenderness = 0;

  [[nodiscard]] bool takes_part(std::size_t index) const {
    const Particle& particle = particles[index];
    return !particle.lost && (particle.time <= time || particle.time < horizon);
  }
};

/// What all effects find in one solve. Each adds its force, and makes the rest no more hopeful.
struct SolvedForce {
  std::vector<Vec3> force;                ///< E + v x B, V/m, by the indices of the Forecast
  double time_scale = unlimited;          ///< s in which the force changes in a way that solves cannot show
  double solver_error = 0;                ///< relative, and different from solve to solve
  std::optional<double> smoothing_error;  ///< see estimate_smoothing_error
};

enum class Stage { first_half, second_half, over };  ///< of a step

struct StagedForce {
  std::int64_t id = 0;
  std::array<Vec3, 3> in_stage;  ///< V/m
};

class CollectiveEffect {
 public:
  /// Gives the particles as the solved force would leave them at the end of the step.
  using LookAhead = std::function<std::span<const Particle>()>;

  virtual ~CollectiveEffect() = default;

  /// Whether the force on a particle runs smoothly from solve to solve. If so it is solved at the ends of the
  /// steps and interpolated. If not, it is solved in the middle of each and held.
  [[nodiscard]] virtual bool is_smooth() const { return true; }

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
Effects make_effects(const Simulation& simulation);

SolvedForce solve_effects(const Effects& effects, const Forecast& bunch, TrackingSummary& summary);

/// Adds the solve to the histories of the state's particles, of which `bunch` is a copy.
void adopt_force(const Forecast& bunch, const SolvedForce& solved, TrackingState& state);

/// Sets the held force of `particles`, which are those of `forces` that remain.
void hold_stage(const std::vector<StagedForce>& forces, Stage stage, std::span<Particle> particles);

}  // namespace hornbeam
