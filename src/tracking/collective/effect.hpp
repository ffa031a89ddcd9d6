#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "tracking/state.hpp"

// The forces that the bunch exerts on itself. They are found once in each step, and held while it is pushed.
namespace hornbeam {

/// This rank's particles as forecast for the middle of a step.
struct MidStep {
  std::span<const Particle> particles;
  double time = 0;   ///< s
  double until = 0;  ///< s, the end of the step

  /// Whether a particle gets a force. One that appears after `time` gets that at its birthplace.
  [[nodiscard]] bool takes_part(std::size_t index) const { return particles[index].is_alive_at(until); }
};

/// The sum of the effects' forces, by the indices of a MidStep. E + v x B is held, not the two fields: they
/// cancel to 1 / gamma^2 only for the velocities that the effect saw.
class HeldForce {
 public:
  explicit HeldForce(std::span<Particle> particles) : particles_(particles) {}
  void add(std::size_t index, const Vec3& force) { particles_[index].self_force += force; }  ///< V/m

 private:
  std::span<Particle> particles_;
};

struct StepAdvice {
  double time_scale = unlimited;  ///< s in which the force changes in a way that two solves cannot show
};

enum class Stage { first_half, second_half, over };  ///< of a step

struct StagedForce {
  std::int64_t id = 0;
  std::array<Vec3, 3> in_stage;  ///< V/m
};

class CollectiveEffect {
 public:
  /// Gives the particles as the held force would leave them at the end of the step.
  using Forecast = std::function<std::span<const Particle>()>;

  virtual ~CollectiveEffect() = default;

  /// How many times more closely than a smooth field the held force has to be followed.
  [[nodiscard]] virtual double refinement() const { return 1; }

  /// All ranks call this and the next together.
  virtual StepAdvice add_force(const MidStep& bunch, HeldForce& sum, TrackingSummary& summary) = 0;

  /// For a part of the force that changes within the step, and that add_force therefore left out. Returns
  /// whether there is one on any rank, and then leaves an entry for each of the state's particles in
  /// `forces`.
  virtual bool stage_forces(TrackingState& /*state*/, double /*until*/, const Forecast& /*forecast*/,
                            std::vector<StagedForce>& /*forces*/) {
    return false;
  }
};

using Effects = std::vector<std::unique_ptr<CollectiveEffect>>;

/// Those that the simulation asks for. They refer to it.
Effects make_effects(const Simulation& simulation);

/// What a solve of all effects tells the step control.
struct ForceTrend {
  double change = 0;  ///< of the force since the last solve, relative
  double size = 0;    ///< V/m; the mean rate of the impulse in the particles' rest frames
  StepAdvice advice;
};

/// Replaces the held force of the state's particles, of which `bunch` is a copy.
ForceTrend solve_effects(const Effects& effects, const MidStep& bunch, TrackingState& state,
                         Communicator& ranks);

/// Sets the held force of `particles`, which are those of `forces` that remain.
void hold_stage(const std::vector<StagedForce>& forces, Stage stage, std::span<Particle> particles);

}  // namespace hornbeam
