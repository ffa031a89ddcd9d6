#include "tracking/collective/effect.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/parallel/blocks.hpp"
#include "core/wall_clock.hpp"
#include "tracking/collective/self_field.hpp"

namespace hornbeam {

Effects make_effects(const Simulation& simulation) {
  Effects effects;
  if (simulation.space_charge) {
    effects.push_back(make_self_field(simulation));
  }
  return effects;
}

SolvedForce solve_effects(const Effects& effects, const Forecast& bunch, TrackingSummary& summary) {
  const Stopwatch stopwatch(summary.space_charge_seconds);
  SolvedForce sum{std::vector<Vec3>(bunch.particles.size())};
  for (const auto& effect : effects) {
    effect->add_force(bunch, sum, summary);
  }
  for (std::size_t i = 0; i < sum.force.size(); ++i) {
    if (!std::isfinite(dot(sum.force[i], sum.force[i]))) {
      throw RunError(fmt::format("the space-charge force on particle {} is not finite at t = {:.6g} s",
                                 bunch.particles[i].id, bunch.time));
    }
  }
  return sum;
}

void adopt_force(const Forecast& bunch, const SolvedForce& solved, TrackingState& state) {
  SolveTimes& times = state.stepping.solves;
  for_each_index(state.particles.size(), [&](std::size_t i) {
    ForceHistory& history = state.particles[i].self_force;
    if (bunch.particles[i].is_alive_at(bunch.time)) {
      remember(history, solved.force[i]);
    } else if (bunch.takes_part(i)) {
      history.at[0] = solved.force[i];
    } else if (history.count > 0) {  // lost in the forecast, and it goes on as it did there
      remember(history, value_of(ForceInterpolation(times).through(history), bunch.time - times.at[0]));
    }
  });
  remember(times, bunch.time);
  state.stepping.time_scale = solved.time_scale;
}

void hold_stage(const std::vector<StagedForce>& forces, Stage stage, std::span<Particle> particles) {
  auto held = forces.begin();
  for (Particle& particle : particles) {
    held = std::ranges::find(held, forces.end(), particle.id, &StagedForce::id);
    particle.self_force.at[0] = (held++)->in_stage[static_cast<std::size_t>(stage)];
  }
}

}  // namespace hornbeam
