#include "tracking/trial_particles.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "core/constants.hpp"
#include "core/kinematics.hpp"
#include "elements/field_batch.hpp"
#include "space_charge/beam_frame.hpp"
#include "space_charge/shapes/covariance.hpp"
#include "tracking/push/boundaries.hpp"

namespace hornbeam {
namespace {

/// An error of the whole bunch's energy or arrival goes on to change every later focus and phase, so it
/// counts for more than one within the bunch.
constexpr double inner_weight = 0.2;

constexpr double least_width = 1e-5;  ///< of the length

/// A sum of errors over a sum of sizes.
struct RelativeError {
  double error = 0;
  double size = 0;

  /// `value` is the quantity whose rounding does not count as an error.
  void add(const Vec3& difference, double scale, const Vec3& value) {
    error += std::max(0.0, norm(difference) - 1e-13 * norm(value));
    size += scale;
  }
  [[nodiscard]] double get() const { return size > 0 ? error / size : 0; }
};

/// The rms values along one axis across the bunch's motion, whose product is the emittance.
struct Plane {
  double size = 0;    ///< m
  double spread = 0;  ///< of gamma beta at one position
};

std::array<Plane, 3> planes_of(const std::vector<Particle>& trial) {
  const Census census = census_of(trial);
  const auto along = [&](const Vec3& axis) {
    double xx = 0;
    double xu = 0;
    double uu = 0;
    for (const Particle& particle : trial) {
      const double x = dot(axis, particle.position - census.centre);
      const double u = dot(axis, particle.momentum - census.momentum);
      const double share = particle.weight / census.charge;
      xx += share * x * x;
      xu += share * x * u;
      uu += share * u * u;
    }
    return Plane{std::sqrt(xx), std::sqrt(std::max(0.0, uu - (xx > 0 ? xu * xu / xx : 0)))};
  };
  const Frame axes = space_charge::beam_axes(census.momentum);
  return {along(axes.x_axis), along(axes.y_axis), along(axes.z_axis)};
}

/// Finds the first particle in each stretch of the beam. An irrational stride does not resonate with lattices
/// or low-discrepancy sequences.
class FirstInStretches {
 public:
  FirstInStretches(std::size_t count, Communicator& ranks)
      : ranks_(ranks), per_stride_((batch_size - 1 / std::numbers::phi) / static_cast<double>(count)) {
    places_.fill(none);
  }

  void offer(std::size_t index, std::uint32_t place) {
    const auto stretch = static_cast<std::uint32_t>(per_stride_ * place);
    if (stretch < batch_size && place < places_[stretch]) {
      places_[stretch] = place;
      indices_[stretch] = index;
    }
  }

  /// `row_at(index)` of each, from all ranks.
  template <class RowAt>
  [[nodiscard]] auto collect(const RowAt& row_at) const {
    const Places least = ranks_.combine(places_, [](Places& into, const Places& more) {
      std::ranges::transform(into, more, into.begin(), [](auto a, auto b) { return std::min(a, b); });
    });
    std::vector<decltype(row_at(0))> rows;
    for (std::size_t stretch = 0; stretch < batch_size; ++stretch) {
      if (places_[stretch] != none && places_[stretch] == least[stretch]) {
        rows.push_back(row_at(indices_[stretch]));
      }
    }
    return ranks_.concatenate(rows);
  }

 private:
  using Places = std::array<std::uint32_t, batch_size>;
  static constexpr std::uint32_t none = ~std::uint32_t{0};

  Communicator& ranks_;
  double per_stride_;
  Places places_{};
  std::array<std::size_t, batch_size> indices_{};
};

}  // namespace

BeamDigest::BeamDigest(const Simulation& simulation) {
  for (std::size_t k = 0; k < simulation.beam_count(); ++k) {
    const Bunch& beam = simulation.beam_at(k);
    count += counts.emplace_back(simulation.ranks->sum(beam.size()));
    FirstInStretches firsts(counts.back(), *simulation.ranks);
    const std::size_t before = simulation.ranks->sum_before(beam.size());
    for (std::size_t i = 0; i < beam.size(); ++i) {
      firsts.offer(i, static_cast<std::uint32_t>(before + i));
    }
    std::ranges::copy(firsts.collect([&](std::size_t i) { return row_of(beam, i); }),
                      std::back_inserter(trial));
  }
}

std::vector<Particle> pick_trial_particles(const BeamDigest& beam, const Particles& particles, double time,
                                           Communicator& ranks) {
  const std::size_t count = particles.count_by(time);
  std::vector<Particle> trial;
  std::uint32_t first_place = 0;
  for (std::size_t k = 0; k < beam.counts.size();
       first_place += static_cast<std::uint32_t>(beam.counts[k++])) {
    FirstInStretches firsts(beam.counts[k], ranks);
    for (std::size_t i = 0; i < count; ++i) {
      if (const std::uint32_t place = particles.place[i] - first_place; place < beam.counts[k]) {
        firsts.offer(i, place);
      }
    }
    for (const Particle& particle : firsts.collect([&](std::size_t i) { return particles.get(i); })) {
      trial.emplace_back(particle).beam = static_cast<std::uint8_t>(k);
    }
  }
  std::ranges::sort(trial, {}, &Particle::place);
  return trial;
}

double deformation(std::vector<Particle> before, const std::vector<Particle>& after, bool width_matters) {
  const double within_beams =
      is_mixed(before)
          ? worst_of_beams(before,
                           [&](auto part) { return deformation(part(before), part(after), width_matters); })
          : 0;
  for (std::size_t i = 0; i < before.size(); ++i) {
    before[i].lost = after[i].lost;
  }
  const Census first = census_of(before);
  const Census second = census_of(after);
  const Frame first_axes = space_charge::beam_axes(first.momentum);
  // The axes turn with the bunch. Where they keep to z for a slight deflection, they would jump once it is
  // larger.
  const auto is_turned = [](const Frame& axes) { return std::abs(axes.z_axis.z) < 1; };
  const Frame turned = space_charge::beam_axes(second.momentum);
  const Frame second_axes = is_turned(first_axes) && is_turned(turned) ? turned : first_axes;
  RelativeError whole;
  RelativeError across;
  RelativeError charge;
  for (std::size_t i = 0; i < before.size(); ++i) {
    const double weight = before[i].weight;
    charge.error += after[i].lost ? weight : 0;
    charge.size += weight;
    if (after[i].lost) {
      continue;
    }
    const Vec3 from =
        first_axes.vector_to_local(stretched(before[i].position - first.centre, first.momentum));
    const Vec3 to =
        second_axes.vector_to_local(stretched(after[i].position - second.centre, second.momentum));
    const Vec3 rounded = weight * after[i].position;
    whole.add(weight * (to - from), weight * norm(from), rounded);
    // A line has a width as soon as the macroparticles give it one.
    across.add(weight * Vec3{to.x - from.x, to.y - from.y, 0},
               weight * std::hypot(from.x, from.y, least_width * from.z), rounded);
  }
  return std::max({within_beams, whole.get(), width_matters ? across.get() : 0, charge.get(),
                   std::abs(std::log(lorentz_factor(second.momentum) / lorentz_factor(first.momentum)))});
}

double expansion_rate(const std::vector<Particle>& trial, const Simulation& simulation) {
  if (is_mixed(trial)) {
    return worst_of_beams(trial, [&](auto part) { return expansion_rate(part(trial), simulation); });
  }
  const Census census = census_of(trial);
  Vec3 mean_force;
  for (const Particle& particle : trial) {
    mean_force += particle.weight / census.charge * particle.self_force.at[0];
  }
  // Over the whole bunch, and along each axis across its motion, for a long or a flat one.
  const Frame axes = space_charge::beam_axes(census.momentum);
  const double gamma = lorentz_factor(census.momentum);
  std::array<RelativeError, 3> strengths;
  for (const Particle& particle : trial) {
    const Vec3 force = axes.vector_to_local(particle.weight * (particle.self_force.at[0] - mean_force));
    const Vec3 offset = axes.vector_to_local(particle.weight * (particle.position - census.centre));
    const double length = gamma * offset.z;
    strengths[0].add({gamma * force.x, gamma * force.y, force.z}, std::hypot(offset.x, offset.y, length), {});
    strengths[1].add({gamma * force.x, 0, 0}, std::hypot(offset.x, least_width * length), {});
    strengths[2].add({0, gamma * force.y, 0}, std::hypot(offset.y, least_width * length), {});
  }
  const double strength = std::ranges::max(strengths, {}, &RelativeError::get).get();
  const double q_over_mc = q_over_mc_of(simulation.beam_at(trial.empty() ? 0 : trial.front().beam).species);
  return std::sqrt(constants::speed_of_light * std::abs(q_over_mc) * strength) / gamma;
}

double laminarity(const std::vector<Particle>& trial, const Vec3& impulse) {
  if (is_mixed(trial)) {
    return worst_of_beams(trial, [&](auto part) { return laminarity(part(trial), impulse); });
  }
  const auto [x, y, z] = planes_of(trial);
  const auto of = [](const Plane& plane, double own) {
    return plane.spread > 0 ? own / plane.spread : plane.size > 0 ? unlimited : 0;
  };
  return std::max(of(x, impulse.x), of(y, impulse.y));
}

double slenderness(const std::vector<Particle>& trial, const Vec3& impulse) {
  if (is_mixed(trial)) {
    return worst_of_beams(trial, [&](auto part) { return slenderness(part(trial), impulse); });
  }
  const auto [x, y, z] = planes_of(trial);
  const double width = std::min(x.size, y.size);
  const double of_forces = width > 0 ? z.size / width / 3 : 0;
  const double across = 5 * std::hypot(impulse.x, impulse.y);  // most of it may be still to come
  space_charge::PointSums momenta;
  for (const Particle& particle : trial) {
    momenta += {{norm(particle.momentum) - norm(trial.front().momentum), 0, 0}, particle.weight};
  }
  const double variance = momenta.covariance().xx;
  return across > 0 && variance > 0 ? std::min(of_forces, across / std::sqrt(variance)) : of_forces;
}

double mixing_rate(const std::vector<Particle>& trial) {
  const auto [x, y, z] = planes_of(trial);
  const auto of = [](const Plane& plane) { return plane.size > 0 ? plane.spread / plane.size : 0; };
  return constants::speed_of_light * std::min(of(x), of(y)) / lorentz_factor(census_of(trial).momentum);
}

double noise_of_centre(const std::vector<Particle>& trial, const Census& census) {
  constexpr double standard_errors = 4;
  const std::vector first_beam(trial.begin(), std::ranges::upper_bound(trial, 0, {}, &Particle::beam));
  return standard_errors * planes_of(first_beam)[2].size / std::sqrt(static_cast<double>(census.alive));
}

double discrepancy(const std::vector<Particle>& start, std::vector<Particle> coarse,
                   std::vector<Particle> fine) {
  if (is_mixed(start)) {
    return worst_of_beams(start,
                          [&](auto part) { return discrepancy(part(start), part(coarse), part(fine)); });
  }
  for (std::size_t i = 0; i < start.size(); ++i) {
    coarse[i].lost = fine[i].lost = coarse[i].lost || fine[i].lost;
  }
  const Census rough = census_of(coarse);
  const Census good = census_of(fine);
  RelativeError momentum;
  RelativeError way;
  RelativeError inner_momentum;
  RelativeError inner_position;
  for (std::size_t i = 0; i < start.size(); ++i) {
    const Particle& particle = fine[i];
    if (particle.lost) {
      continue;
    }
    const Vec3 kick = coarse[i].momentum - particle.momentum;
    const Vec3 shift = coarse[i].position - particle.position;
    const double size = std::max(norm(particle.momentum), norm(start[i].momentum));
    const double reach =
        constants::speed_of_light * size / std::hypot(1.0, size) * (particle.time - start[i].time);
    momentum.add(kick, size, particle.momentum);
    way.add(shift, reach, particle.position);
    inner_momentum.add(kick - (rough.momentum - good.momentum), norm(particle.momentum - good.momentum),
                       particle.momentum);
    inner_position.add(shift - (rough.centre - good.centre), norm(particle.position - good.centre),
                       particle.position);
  }
  return std::max(
      {momentum.get(), way.get(), inner_weight * inner_momentum.get(), inner_weight * inner_position.get()});
}

}  // namespace hornbeam
