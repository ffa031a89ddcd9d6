#include "tracking/collective/effect.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/lane_loops.hpp"
#include "core/wall_clock.hpp"
#include "tracking/beams.hpp"
#include "tracking/collective/self_field.hpp"
#include "tracking/csr/csr.hpp"

namespace hornbeam {
namespace {

HORNBEAM_LANE_LOOPS bool are_finite(const Vec3Array& forces, std::size_t count) {
  const auto overflow = [&](std::size_t i) { return std::array{0 * dot(forces.get(i), forces.get(i))}; };
  return lane_sums<1>(0, count, overflow)[0] == 0;
}

Vec3 summed_sizes(const Vec3Array& forces, std::size_t count) {
  const auto [x, y, z] = lane_sums<3>(0, count, [&](std::size_t i) {
    return std::array{std::abs(forces.x[i]), std::abs(forces.y[i]), std::abs(forces.z[i])};
  });
  return {x, y, z};
}

}  // namespace

Effects make_effects(const Simulation& simulation, const space_charge::BeamOutlook& outlook) {
  Effects effects;
  if (simulation.space_charge) {
    for (const SourceGroup& group : group_sources(simulation)) {
      space_charge::BeamOutlook own = outlook;
      own.count = group.count;
      effects.push_back(make_self_field(simulation, own, group.signs));
    }
  }
  if (simulation.csr) {
    effects.push_back(make_csr(simulation, *simulation.csr));
  }
  return effects;
}

SolvedForce solve_effects(const Effects& effects, const Forecast& bunch, TrackingState& state) {
  const Stopwatch stopwatch(state.summary.space_charge_seconds);
  SolvedForce sum{state.particles.self_force.at.back()};
  const std::size_t count = bunch.orbits.size();
  for (std::vector<double>* column : {&sum.force.x, &sum.force.y, &sum.force.z}) {
    std::fill_n(column->begin(), count, 0.0);
  }
  for (const auto& effect : effects) {
    effect->follow_schedule(state.stepping.last_switch);
    effect->add_force(bunch, sum, state.summary);
    if (!state.companion_lines.empty() && effect != effects.back()) {
      const Vec3 sizes = summed_sizes(sum.force, count);
      sum.uncancelled = norm(sizes) > norm(sum.uncancelled) ? sizes : sum.uncancelled;
    }
  }
  if (!are_finite(sum.force, count)) {
    std::size_t i = 0;
    while (std::isfinite(dot(sum.force.get(i), sum.force.get(i)))) {
      ++i;
    }
    throw RunError(fmt::format("the bunch's own force on particle {} is not finite at t = {:.6g} s",
                               bunch.start.id[i], bunch.time));
  }
  return sum;
}

void adopt_force(const Forecast& bunch, const SolvedForce& solved, TrackingState& state) {
  SolveTimes& times = state.stepping.solves;
  ForceColumns& histories = state.particles.self_force;
  const ForceInterpolation forces(times);
  const std::size_t appeared = bunch.start.count_by(bunch.time);
  const std::uint8_t* const lost = bunch.orbits.lost.data();
  // One that was lost in the forecast goes on as it did there.
  for (const std::uint8_t* at = lost; (at = std::find(at, lost + appeared, 1)) != lost + appeared; ++at) {
    const auto i = static_cast<std::size_t>(at - lost);
    solved.force.set(i, value_of(forces.through(histories.get(i)), bunch.time - times.at[0]));
  }
  for (std::size_t i = bunch.orbits.size(); i < bunch.start.size(); ++i) {
    solved.force.set(i, histories.at[0].get(i));
  }
  histories.adopt_last(appeared);
  times.remember(bunch.time);
  state.stepping.time_scale = solved.time_scale;
  state.stepping.next_kink = solved.next_kink;
}

void make_switch(TrackingState& state) {
  StepMemory& memory = state.stepping;
  memory = {.proposal = memory.proposal,
            .solves = {},
            .impulse_scale = memory.impulse_scale,
            .last_switch = state.line.course.s};
  Vec3Array& force = state.particles.self_force.at[0];
  for (std::vector<double>* column : {&force.x, &force.y, &force.z}) {
    std::ranges::fill(*column, 0.0);
  }
}

void hold_stage(const std::vector<StagedForce>& forces, Stage stage, Particles& particles) {
  auto held = forces.begin();
  for (std::size_t i = 0; i < particles.size(); ++i) {
    held = std::ranges::find(held, forces.end(), particles.id[i], &StagedForce::id);
    particles.self_force.at[0].set(i, (held++)->in_stage[static_cast<std::size_t>(stage)]);
  }
}

}  // namespace hornbeam
