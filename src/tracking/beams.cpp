#include "tracking/beams.hpp"

#include <algorithm>
#include <iterator>

#include "beam/shared_bunch.hpp"
#include "beam/statistics.hpp"
#include "tracking/push/boundaries.hpp"

namespace hornbeam {
namespace {

/// What decides whether two beams share a solve.
struct BeamTraits {
  double q_over_mc = 0;
  Statistics statistics;
  Census census;

  [[nodiscard]] bool is_like(const BeamTraits& other) const {
    constexpr double ratio_of_responses = 2.1;  // which takes in a charge state and its double
    constexpr double ratio_of_sizes = 1.5;
    constexpr double momentum_apart = 0.05;  // gamma beta
    const auto are_within = [](double ratio, double a, double b) { return a <= ratio * b && b <= ratio * a; };
    const auto has_like = [&](double Vec3::* axis) {
      return are_within(ratio_of_sizes, statistics.sigma_position.*axis,
                        other.statistics.sigma_position.*axis);
    };
    return are_within(ratio_of_responses, q_over_mc / other.q_over_mc, 1) && has_like(&Vec3::x) &&
           has_like(&Vec3::y) && has_like(&Vec3::z) &&
           are_within(ratio_of_sizes, statistics.sigma_t, other.statistics.sigma_t) &&
           norm(census.momentum - other.census.momentum) < momentum_apart;
  }
};

BeamTraits traits_of(const Bunch& beam, Communicator& ranks) {
  Orbits orbits{beam.position, beam.momentum, beam.time, std::vector(beam.size(), unlimited)};
  orbits.lost.resize(beam.size());
  return {q_over_mc_of(beam.species), compute_statistics(beam, ranks),
          combine_census(census_of(orbits, beam.weight, unlimited), ranks)};
}

}  // namespace

bool has_spin(const Simulation& simulation) {
  return simulation.beam.has_spin ||
         std::ranges::any_of(simulation.companions, [](const Companion& one) { return one.bunch.has_spin; });
}

double earliest_time(const Simulation& simulation) {
  double time = earliest_time(simulation.beam, *simulation.ranks);
  for (const Companion& companion : simulation.companions) {
    time = std::min(time, earliest_time(companion.bunch, *simulation.ranks));
  }
  return time;
}

BeamPart::BeamPart(const Simulation& simulation, const Particles& all, std::size_t beam)
    : species_(simulation.beam_at(beam).species), all_(all) {
  if (simulation.companions.empty()) {
    return;
  }
  for (std::uint32_t i = 0; i < all.size(); ++i) {
    if (simulation.beam_of(all.id[i]) == beam) {
      indices_.push_back(i);
    }
  }
  own_.emplace(all.among(indices_)).keep_spin(simulation.beam_at(beam).has_spin);
}

Orbits BeamPart::part_of(const Orbits& orbits) const {
  return own_ ? orbits.orbits_among({indices_.begin(), std::ranges::lower_bound(indices_, orbits.size())})
              : orbits;
}

BeamPush::BeamPush(const Simulation& simulation, const MadePush& all, std::size_t beam)
    : all_(all), start_(simulation, all.start, beam) {
  if (simulation.companions.empty()) {
    return;
  }
  end_ = start_.part_of(all.end);
  census_ = combine_census(census_of(end_, start_.particles().weight, all.until), *simulation.ranks);
  std::ranges::copy_if(all.events.absorptions, std::back_inserter(events_.absorptions),
                       [&](const Absorption& one) { return simulation.beam_of(one.particle.id) == beam; });
  own_.emplace(MadePush{start_.particles(), end_, census_, all.from, all.until, events_, all.quality, beam});
}

Census census_of_beam(const Simulation& simulation, const Particles& particles, const Orbits& orbits,
                      std::size_t beam, double time) {
  if (simulation.companions.empty()) {
    return combine_census(census_of(orbits, particles.weight, time), *simulation.ranks);
  }
  const BeamPart part(simulation, particles, beam);
  return combine_census(census_of(part.part_of(orbits), part.particles().weight, time), *simulation.ranks);
}

void follow_first_beam(const Simulation& simulation, const Particles& particles, const Orbits& orbits,
                       double time, Census& census) {
  if (simulation.companions.empty()) {
    return;
  }
  Census first = census_of_beam(simulation, particles, orbits, 0, time);
  if (first.alive == 0) {
    first = census_of_beam(simulation, particles, orbits, 0, unlimited);
  }
  if (first.alive > 0) {
    census.centre = first.centre;
    census.momentum = first.momentum;
    census.momentum_squared = first.momentum_squared;
  }
}

Overlay::Overlay(const Simulation& simulation, const Particles& particles, const Orbits& orbits, double time,
                 const Census& whole)
    : simulation_(simulation), whole_(whole) {
  for (std::size_t k = 0; k < simulation.beam_count() && !simulation.companions.empty(); ++k) {
    beams_.push_back(census_of_beam(simulation, particles, orbits, k, time));
  }
}

double Overlay::move(std::int64_t id, Vec3& position, Vec3& momentum) const {
  if (beams_.empty()) {
    return 1;
  }
  const std::size_t beam = simulation_.beam_of(id);
  const Census& own = beams_[beam];
  const double inertia =
      q_over_mc_of(simulation_.beam.species) / q_over_mc_of(simulation_.beam_at(beam).species);
  position += whole_.centre - own.centre;
  momentum = whole_.momentum + std::abs(inertia) * (momentum - own.momentum);
  // A weight includes the mean of all, so that particles without charge count too.
  const double mean_charge = whole_.charge / static_cast<double>(whole_.alive);
  return whole_.charge / (own.charge + static_cast<double>(own.alive) * mean_charge);
}

std::vector<SourceGroup> group_sources(const Simulation& simulation) {
  Communicator& ranks = *simulation.ranks;
  std::vector<SourceGroup> groups;
  std::vector<BeamTraits> founders;
  for (std::size_t k = 0; k < simulation.beam_count(); ++k) {
    const Bunch& beam = simulation.beam_at(k);
    const BeamTraits traits = simulation.companions.empty() ? BeamTraits{} : traits_of(beam, ranks);
    const auto group = static_cast<std::size_t>(
        std::ranges::find_if(founders, [&](const BeamTraits& founder) { return traits.is_like(founder); }) -
        founders.begin());
    if (group == groups.size()) {
      founders.push_back(traits);
      groups.push_back({std::vector(simulation.beam_count(), 0.0)});
    }
    groups[group].signs[k] = std::copysign(1.0, beam.species.charge);
    groups[group].count += ranks.sum(beam.size());
  }
  return groups;
}

}  // namespace hornbeam
