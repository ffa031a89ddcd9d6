#include "tracking/felt_fields.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/constants.hpp"
#include "core/kinematics.hpp"
#include "space_charge/walled_solver.hpp"
#include "tracking/beams.hpp"

namespace hornbeam {
namespace {

/// The error of splitting a force is up to a third of the particles' speed times their spread of speeds in
/// the bunch's rest frame, both over c. This is the most for that product at the default accuracy.
constexpr double most_motion_for_split = 0.15;
/// Images move against the bunch, and matter within so many rms radii of their plane.
constexpr double reach_of_images = 5;

/// Whether the sources of the force on each particle move nearly as it does.
bool moves_as_one(const Simulation& simulation, const SolverOptions& options, const TrackingState& state,
                  const Census& census) {
  const Particles& particles = state.particles;
  const std::size_t count = particles.count_by(state.time);
  std::array<double, 2> sums{};
  for (std::size_t i = 0; i < count; ++i) {
    const double share = (particles.weight[i] + least_census_weight) / census.charge;
    const Vec3 offset = particles.position.get(i) - census.centre;
    const Vec3 own = particles.momentum.get(i);
    const Vec3 apart = own - census.momentum;
    const double gain = lorentz_factor(own) - lorentz_factor(census.momentum);
    sums[0] += share * dot(offset, offset);
    sums[1] += share * (dot(apart, apart) - gain * gain);
  }
  sums = simulation.ranks->sum(sums);
  const auto is_near = [&](const std::optional<double>& plane) {
    return plane && std::abs(census.centre.z - *plane) < reach_of_images * std::sqrt(sums[0]);
  };
  const double motion = std::sqrt(std::abs(sums[1])) * census.speed() / constants::speed_of_light;
  return !is_near(options.cathode_z) && !is_near(simulation.walls.anode_z) &&
         motion * std::max(1.0, simulation.stepping.refinement()) <= most_motion_for_split;
}

/// E + v x B, as the step has interpolated it between its solves.
Vec3Array known_forces(const TrackingState& state, bool is_smooth) {
  SolveTimes solves = state.stepping.solves;
  solves.count = std::min(solves.count, is_smooth ? kept_solves - 1 : 1);  // a checkpoint lacks the oldest
  const ForceInterpolation interpolation(solves);
  Vec3Array forces;
  forces.resize(state.particles.count_by(state.time));
  for (std::size_t i = 0; solves.count > 0 && i < forces.size(); ++i) {
    forces.set(i,
               value_of(interpolation.through(state.particles.self_force.get(i)), state.time - solves.at[0]));
  }
  return forces;
}

/// Sources of the velocity v have B = v x E / c^2, so the force across v is that of E over gamma^2.
ParticleFields split_forces(const Vec3Array& forces, const Vec3Array& momenta) {
  ParticleFields fields{forces, forces};
  for (std::size_t i = 0; i < forces.size(); ++i) {
    const Vec3 u = momenta.get(i);
    const Vec3 electric = forces.get(i) + cross(u, cross(forces.get(i), u));
    fields.electric.set(i, electric);
    fields.magnetic.set(i, cross(beta_of(u), electric) / constants::speed_of_light);
  }
  return fields;
}

void add_fields(const Vec3Array& electric, const Vec3Array& magnetic, ParticleFields& sum) {
  for (std::size_t i = 0; i < electric.size(); ++i) {
    sum.electric.set(i, sum.electric.get(i) + electric.get(i));
    sum.magnetic.set(i, sum.magnetic.get(i) + magnetic.get(i));
  }
}

/// One beam after the other is the source, since a solve gives its sources one shape and rest frame.
void add_solved_fields(const Simulation& simulation, const SolverOptions& options, const TrackingState& state,
                       ParticleFields& sum) {
  Communicator& ranks = *simulation.ranks;
  const Particles& particles = state.particles;
  const std::size_t count = particles.count_by(state.time);
  Charges charges{particles.position, particles.momentum, std::vector<double>(count)};
  charges.position.resize(count);
  charges.momentum.resize(count);
  const std::vector<MethodSpell>& spells = state.summary.methods;
  for (std::size_t beam = 0; beam < simulation.beam_count(); ++beam) {
    std::size_t sources = 0;
    for (std::size_t i = 0; i < count; ++i) {
      const bool is_source = simulation.beam_of(particles.id[i]) == beam;
      charges.charge[i] = is_source ? signed_charge(simulation, particles, i) : 0;
      sources += is_source ? 1 : 0;
    }
    if (sources = ranks.sum(sources); sources > 0) {
      const auto solver = space_charge::make_walled_solver(options, simulation.walls, ranks);
      solver->brief = {{sources}, spells.empty() ? std::nullopt : std::optional(spells.back().method)};
      Fields fields;
      solver->solve(charges, fields);
      add_fields(fields.electric, fields.magnetic, sum);
    }
  }
}

ParticleFields own_fields(const Simulation& simulation, const TrackingState& state) {
  Communicator& ranks = *simulation.ranks;
  const Particles& particles = state.particles;
  const Census census = combine_census(census_of(particles, particles.weight, state.time), ranks);
  const auto options = solver_options_at(simulation, state.stepping.last_switch);
  const bool is_smooth =
      !simulation.space_charge || simulation.space_charge->model == ParticleModel::mean_field;
  const bool is_known = state.stepping.solves.count > 0;
  const Vec3Array forces = known_forces(state, is_smooth);
  const bool has_space_charge = options && census.alive > 1;
  if (has_space_charge && is_known && is_smooth && !simulation.csr && simulation.companions.empty() &&
      moves_as_one(simulation, *options, state, census)) {
    return split_forces(forces, particles.momentum);
  }
  ParticleFields fields;
  fields.electric.resize(forces.size());
  fields.magnetic.resize(forces.size());
  if (has_space_charge) {
    add_solved_fields(simulation, *options, state, fields);
  }
  // CSR acts along the motion, where the whole force is electric.
  for (std::size_t i = 0; simulation.csr && is_known && i < forces.size(); ++i) {
    if (const Vec3 u = particles.momentum.get(i); dot(u, u) > 0) {
      const Vec3 electric = fields.electric.get(i);
      fields.electric.set(i, electric + dot(forces.get(i) - electric, u) / dot(u, u) * u);
    }
  }
  return fields;
}

}  // namespace

ParticleFields fields_of_elements(std::span<const Region> regions, const Vec3Array& points,
                                  std::span<const int> legs, double time) {
  ParticleFields fields;
  fields.electric.resize(legs.size());
  fields.magnetic.resize(legs.size());
  Neighbourhood line(regions);
  LatticeField lattice;
  FieldPoints batch;
  FieldSamples samples;
  batch.time.fill(time);
  const auto leg_of = [&](std::size_t i) { return line.leg_at(legs[i], points.get(i)); };
  for (std::size_t first = 0; first < legs.size(); first += batch.count) {
    const int leg = leg_of(first);
    batch.count = 0;
    for (std::size_t i = first; i < std::min(first + batch_size, legs.size()) && leg_of(i) == leg; ++i) {
      batch.position.set(batch.count++, points.get(i));
    }
    lattice.evaluate(line.touching(box_around(batch.position, batch.count), leg), batch, samples);
    for (std::size_t lane = 0; lane < batch.count; ++lane) {
      fields.electric.set(first + lane, samples.electric.get(lane));
      fields.magnetic.set(first + lane, samples.magnetic.get(lane));
    }
  }
  return fields;
}

ParticleFields total_fields(const Simulation& simulation, const TrackingState& state) {
  const Particles& particles = state.particles;
  ParticleFields fields =
      fields_of_elements(regions_of(simulation), particles.position,
                         std::span(particles.leg).first(particles.count_by(state.time)), state.time);
  if (simulation.has_self_force()) {
    const ParticleFields own = own_fields(simulation, state);
    add_fields(own.electric, own.magnetic, fields);
  }
  return fields;
}

}  // namespace hornbeam
