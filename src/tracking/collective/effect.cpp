#include "tracking/collective/effect.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/kinematics.hpp"
#include "core/wall_clock.hpp"
#include "tracking/collective/self_field.hpp"
#include "tracking/trial_particles.hpp"

namespace hornbeam {
namespace {

ForceTrend measure_trend(const MidStep& bunch, std::span<const Particle> particles, Communicator& ranks) {
  // Sums of magnitudes, so that a few close encounters do not set the step of the whole bunch.
  std::array<double, 4> sums{};
  auto& [change, size, charge, proper] = sums;
  for (std::size_t i = 0; i < particles.size(); ++i) {
    if (!bunch.takes_part(i)) {
      continue;
    }
    const Particle& before = bunch.particles[i];
    const Vec3& force = particles[i].self_force;
    if (!std::isfinite(dot(force, force))) {
      throw RunError(fmt::format("the space-charge force on particle {} is not finite at t = {:.6g} s",
                                 before.id, bunch.time));
    }
    if (before.has_self_force) {
      change += before.weight * proper_size(force - before.self_force, before.momentum);
      size += before.weight * proper_size((force + before.self_force) / 2, before.momentum);
    }
    charge += before.weight;
    proper += before.weight * proper_size(force, before.momentum) / lorentz_factor(before.momentum);
  }
  sums = ranks.sum(sums);
  return proper > 0 ? ForceTrend{size > 0 ? change / size : 0, proper / charge} : ForceTrend{};
}

}  // namespace

Effects make_effects(const Simulation& simulation) {
  Effects effects;
  if (simulation.space_charge) {
    effects.push_back(make_self_field(simulation));
  }
  return effects;
}

ForceTrend solve_effects(const Effects& effects, const MidStep& bunch, TrackingState& state,
                         Communicator& ranks) {
  const Stopwatch stopwatch(state.summary.space_charge_seconds);
  for (std::size_t i = 0; i < state.particles.size(); ++i) {
    if (bunch.takes_part(i)) {
      state.particles[i].self_force = {};
      state.particles[i].has_self_force = true;
    }
  }
  HeldForce sum(state.particles);
  StepAdvice advice;
  for (const auto& effect : effects) {
    advice.time_scale = std::min(advice.time_scale, effect->add_force(bunch, sum, state.summary).time_scale);
  }
  ForceTrend trend = measure_trend(bunch, state.particles, ranks);
  trend.advice = advice;
  return trend;
}

void hold_stage(const std::vector<StagedForce>& forces, Stage stage, std::span<Particle> particles) {
  auto held = forces.begin();
  for (Particle& particle : particles) {
    held = std::ranges::find(held, forces.end(), particle.id, &StagedForce::id);
    particle.self_force = (held++)->in_stage[static_cast<std::size_t>(stage)];
  }
}

}  // namespace hornbeam
