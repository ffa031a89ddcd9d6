#include "tracking/self_field.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/constants.hpp"
#include "core/kinematics.hpp"
#include "core/wall_clock.hpp"
#include "hornbeam/core/error.hpp"
#include "tracking/scouts.hpp"

namespace hornbeam {
namespace {

/// The tree's errors are relative to the largest forces, so it is spared those of the closest pairs. The
/// difference is made up pair by pair.
constexpr double tree_softening_per_range = 1.0 / 32;

}  // namespace

SelfField::SelfField(const Simulation& simulation)
    : options_(*simulation.space_charge),
      refinement_(simulation.stepping.refinement()),
      sign_(std::copysign(1.0, simulation.beam.species.charge)) {
  options_.cathode_z.reset();
  if (simulation.cathode && simulation.cathode->image_charge) {
    options_.cathode_z = simulation.cathode->z;
  }
  solver_ = make_field_solver(options_);
  close_.force.softening = options_.softening;
  close_.force.cathode_z = options_.cathode_z;
}

void SelfField::gather(std::span<const Particle> sources, double time, double until) {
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
}

ForceTrend SelfField::update(std::span<const Particle> sources, double time, double until,
                             std::span<Particle> particles, TrackingSummary& summary) {
  const Stopwatch stopwatch(summary.space_charge_seconds);
  gather(sources, time, until);
  if (options_.model == ParticleModel::point_to_point) {
    find_close_pairs();
  }
  solve(summary);
  remove_close_force();
  ForceTrend trend{.slip_time = slip_time()};
  for (auto& [first, second] : close_.pairs) {
    first = static_cast<std::uint32_t>(members_[first]);
    second = static_cast<std::uint32_t>(members_[second]);
  }

  // Sums of magnitudes, so that a few close encounters do not set the step of the whole bunch.
  double change = 0;
  double size = 0;
  double charge = 0;
  for (std::size_t j = 0; j < members_.size(); ++j) {
    const Vec3 momentum = charges_.momentum.get(j);
    const Vec3 force = force_on(j);
    Particle& particle = particles[members_[j]];
    if (!std::isfinite(dot(force, force))) {
      throw RunError(fmt::format("the space-charge force on particle {} is not finite at t = {:.6g} s",
                                 particle.id, time));
    }
    if (particle.has_self_force) {
      change += particle.weight * proper_size(force - particle.self_force, momentum);
      size += particle.weight * proper_size((force + particle.self_force) / 2, momentum);
    }
    charge += particle.weight;
    trend.size += particle.weight * proper_size(force, momentum) / lorentz_factor(momentum);
    particle.self_force = force;
    particle.has_self_force = true;
  }
  if (trend.size > 0) {
    trend.size /= charge;
    trend.change = size > 0 ? change / size : 0;
  }
  // The push that follows needs the room.
  charges_ = Charges();
  fields_ = Fields();
  return trend;
}

Vec3 SelfField::force_on(std::size_t member) const {
  return fields_.electric.get(member) +
         constants::speed_of_light *
             cross(beta_of(charges_.momentum.get(member)), fields_.magnetic.get(member));
}

void SelfField::find_close_pairs() {
  Vec3 momentum;
  for (std::size_t j = 0; j < charges_.size(); ++j) {
    momentum += charges_.momentum.get(j) / static_cast<double>(charges_.size());
  }
  std::vector<Vec3> points(charges_.size());
  for (std::size_t j = 0; j < points.size(); ++j) {
    points[j] = stretched(charges_.position.get(j) - charges_.position.get(0), momentum);
  }
  Neighbours neighbours = find_neighbours(points);
  close_.force.range = neighbours.range;
  close_.pairs = std::move(neighbours.pairs);
  if (options_.method != SolverMethod::tree) {
    return;
  }
  // A power of two changes seldom.
  const double wanted = tree_softening_per_range * neighbours.range / refinement_;
  const double softening = std::max(close_.force.softening, std::exp2(std::floor(std::log2(wanted))));
  if (softening != options_.softening) {
    options_.softening = softening;
    solver_ = make_field_solver(options_);
  }
}

/// It comes off E, since only E + v x B is used.
void SelfField::remove_close_force() {
  const auto member = [&](std::size_t j) {
    const Vec3 momentum = charges_.momentum.get(j);
    return MovingCharge{charges_.position.get(j), momentum, lorentz_factor(momentum), charges_.charge[j]};
  };
  Vec3Array& electric = fields_.electric;
  for (const auto& [first, second] : close_.pairs) {
    const MovingCharge a = member(first);
    const MovingCharge b = member(second);
    electric.set(first, electric.get(first) - close_.force.excess(b, a, options_.softening));
    electric.set(second, electric.get(second) - close_.force.excess(a, b, options_.softening));
  }
}

double SelfField::slip_time() const {
  // A sample of the pairs is enough for a mean.
  const std::size_t stride = 1 + close_.pairs.size() / 4096;
  double speeds = 0;
  double count = 0;
  for (std::size_t k = 0; k < close_.pairs.size(); k += stride) {
    const auto [first, second] = close_.pairs[k];
    if (charges_.charge[first] != 0 && charges_.charge[second] != 0) {
      const Vec3 a = charges_.momentum.get(first);
      const Vec3 b = charges_.momentum.get(second);
      speeds += constants::speed_of_light * std::sqrt(rest_square(beta_of(a) - beta_of(b), (a + b) / 2));
      ++count;
    }
  }
  return speeds > 0 ? std::hypot(close_.force.range, close_.force.softening) * count / speeds : unlimited;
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
