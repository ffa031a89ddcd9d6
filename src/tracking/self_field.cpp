#include "tracking/self_field.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/constants.hpp"
#include "core/kinematics.hpp"
#include "core/wall_clock.hpp"
#include "hornbeam/core/error.hpp"

namespace hornbeam {
namespace {

SolverOptions options_of(const Simulation& simulation) {
  SolverOptions options = *simulation.space_charge;
  options.cathode_z.reset();
  if (simulation.cathode && simulation.cathode->image_charge) {
    options.cathode_z = simulation.cathode->z;
  }
  return options;
}

/// A force's size in the particle's rest frame, where its transverse part is gamma times larger.
double proper_size(const Vec3& force, const Vec3& momentum) {
  const Vec3 transverse = cross(force, momentum);
  return std::sqrt(dot(force, force) + dot(transverse, transverse));
}

}  // namespace

SelfField::SelfField(const Simulation& simulation)
    : solver_(make_field_solver(options_of(simulation))),
      sign_(std::copysign(1.0, simulation.beam.species.charge)) {}

double SelfField::update(std::span<const Particle> sources, double time, double until,
                         std::span<Particle> particles, TrackingSummary& summary) {
  const Stopwatch stopwatch(summary.space_charge_seconds);
  members_.clear();
  for (std::size_t i = 0; i < sources.size(); ++i) {
    if (sources[i].is_alive_at(until)) {
      members_.push_back(i);
    }
  }
  charges_.position.resize(members_.size());
  charges_.momentum.resize(members_.size());
  charges_.charge.resize(members_.size());
  for (std::size_t j = 0; j < members_.size(); ++j) {
    const Particle& source = sources[members_[j]];
    charges_.position.set(j, source.position);
    charges_.momentum.set(j, source.momentum);
    charges_.charge[j] = source.time <= time ? sign_ * source.weight : 0;
  }
  solve(summary);

  // Sums of magnitudes, so that a few close encounters do not set the step of the whole bunch.
  double change = 0;
  double size = 0;
  for (std::size_t j = 0; j < members_.size(); ++j) {
    const Vec3 momentum = charges_.momentum.get(j);
    const Vec3 force = fields_.electric.get(j) +
                       constants::speed_of_light * cross(beta_of(momentum), fields_.magnetic.get(j));
    Particle& particle = particles[members_[j]];
    if (!std::isfinite(dot(force, force))) {
      throw RunError(fmt::format("the space-charge force on particle {} is not finite at t = {:.6g} s",
                                 particle.id, time));
    }
    if (particle.has_self_force) {
      change += particle.weight * proper_size(force - particle.self_force, momentum);
      size += particle.weight * proper_size((force + particle.self_force) / 2, momentum);
    }
    particle.self_force = force;
    particle.has_self_force = true;
  }
  return size > 0 ? change / size : 0;
}

void SelfField::solve(TrackingSummary& summary) {
  if (charges_.size() < 2) {
    fields_ = {};
    fields_.electric.resize(charges_.size());
    fields_.magnetic.resize(charges_.size());
    return;
  }
  const SolveReport report = solver_->solve(charges_, fields_);
  ++summary.space_charge_solves;
  summary.solver_retries += static_cast<std::size_t>(report.retries);
  summary.largest_sampled_error = std::max(summary.largest_sampled_error, report.sampled_error);
}

}  // namespace hornbeam
