#include "tracking/line/turnover.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>

#include "core/lane_loops.hpp"

namespace hornbeam {
namespace {

/// Of a particle to be drawn.
struct Chance {
  double per_charge = 0;  ///< 1/C
  double least = 0;

  [[nodiscard]] double of(double weight) const {
    return greater((weight + least_census_weight) * per_charge, least);
  }
};

/// From 0 to 1, by the finaliser of MurmurHash3. Any regular pattern would resonate with some beam's order,
/// as the golden ratio does with our own.
double lot_of(std::uint32_t place) {
  std::uint32_t bits = (place + 1) * 0x9E3779B9U;
  bits = (bits ^ (bits >> 16U)) * 0x85EBCA6BU;
  bits = (bits ^ (bits >> 13U)) * 0xC2B2AE35U;
  return 0x1p-31 * static_cast<std::int32_t>((bits ^ (bits >> 16U)) >> 1U);
}

/// The indices of the winners among the first `count`.
HORNBEAM_LANE_LOOPS std::vector<std::size_t> draw_lots(const Particles& particles, std::size_t count,
                                                       Chance chance) {
  std::vector<std::size_t> winners;
  const std::uint32_t* const places = particles.place.data();
  const double* const weights = particles.weight.data();
  for (std::size_t first = 0; first < count; first += 64) {
    std::uint64_t wins = 0;
    for (std::size_t k = 0; k < lesser(count - first, std::size_t{64}); ++k) {
      wins |= static_cast<std::uint64_t>(lot_of(places[first + k]) < chance.of(weights[first + k])) << k;
    }
    for (; wins != 0; wins &= wins - 1) {
      winners.push_back(first + static_cast<std::size_t>(std::countr_zero(wins)));
    }
  }
  return winners;
}

}  // namespace

std::vector<Particle> thinned(std::span<const Particle> particles, std::size_t most) {
  std::vector<Particle> few;
  for (std::size_t i = 0; i < particles.size(); i += 1 + (particles.size() - 1) / most) {
    few.push_back(particles[i]);
  }
  return few;
}

Vec3 mean_spin(std::span<const Particle> particles) {
  Vec3 sum;
  double charge = 0;
  for (const Particle& particle : particles) {
    const double weight = particle.lost ? 0 : particle.weight;
    sum += weight * particle.spin;
    charge += weight;
  }
  return charge > 0 ? sum / charge : sum;
}

Turnover::Turnover(const MadePush& push, Communicator& ranks)
    : push_(push),
      ranks_(ranks),
      first_born_(push.start.count_by(push.from)),
      last_born_(push.start.count_by(push.until)) {
  double arrivals = 0;  // those that appear and stay
  double arrived_charge = 0;
  for (std::size_t i = first_born_; i < last_born_; ++i) {
    arrivals += push.end.lost[i] == 0 ? 1 : 0;
    arrived_charge += push.end.lost[i] == 0 ? push.start.weight[i] + least_census_weight : 0;
  }
  double lost_charge = 0;
  for (const Absorption& absorption : push.events.absorptions) {
    lost_charge += absorption.particle.weight + least_census_weight;
  }
  const std::array sums = ranks.sum(std::array{static_cast<double>(last_born_ - first_born_),
                                               static_cast<double>(push.events.absorptions.size()), arrivals,
                                               arrived_charge, lost_charge});
  births_ = sums[0];
  losses_ = sums[1];
  steady_ = {true, push.census.alive - static_cast<std::size_t>(sums[2]),
             std::max(push.census.charge - sums[3], least_census_weight)};
  transient_ = {false, static_cast<std::size_t>(losses_ + sums[2]), sums[3] + sums[4]};
}

Turnover::Surplus Turnover::surplus_at(double time) const {
  if (transient_.count == 0) {
    return {};
  }
  double unborn = 0;
  double doomed = 0;
  double charge = 0;
  for (std::size_t i = push_.start.count_by(time); i < last_born_; ++i) {
    ++unborn;
    charge -= push_.start.weight[i];
  }
  for (const Absorption& absorption : push_.events.absorptions) {
    if (absorption.particle.time > time) {
      ++doomed;
      charge += absorption.particle.weight;
    }
  }
  const std::array sums = ranks_.sum(std::array{unborn, doomed, charge});
  return {sums[1] - sums[0], sums[2], 1 - (sums[0] + sums[1]) / (births_ + losses_)};
}

Vec3 Turnover::steady_spin() const {
  Vec3 sum;
  for (std::size_t i = 0; i < first_born_; ++i) {
    if (push_.end.lost[i] == 0) {
      sum += (push_.start.weight[i] + least_census_weight) * push_.start.spin.get(i);
    }
  }
  return ranks_.combine(sum, [](Vec3& into, const Vec3& more) { into += more; }) / steady_.charge;
}

Sample Turnover::draw(const Group& group, std::size_t size) const {
  if (group.count == 0) {
    return {};
  }
  const Particles& start = push_.start;
  const auto wanted = static_cast<double>(size);
  // Light particles get their chance too, since a faint halo can make much of an rms size.
  const Chance chance{wanted / group.charge,
                      group.count <= size ? 1 : wanted / 4 / static_cast<double>(group.count)};
  Sample sample;
  for (const std::size_t i : draw_lots(start, group.is_steady ? first_born_ : last_born_, chance)) {
    if (group.is_steady == (i < first_born_ && push_.end.lost[i] == 0)) {
      Particle& particle = sample.start.emplace_back(start.get(i));
      particle.weight = (particle.weight + least_census_weight) / std::min(chance.of(particle.weight), 1.0);
      Particle& later = sample.end.emplace_back(particle);
      later.position = push_.end.position.get(i);
      later.momentum = push_.end.momentum.get(i);
      later.spin = start.has_spin ? push_.end.spin.get(i) : Vec3{};
      later.time = push_.end.time[i];
      later.leg = push_.end.leg[i];
      later.lost = push_.end.lost[i] != 0;
    }
  }
  for (std::vector<Particle>* particles : {&sample.start, &sample.end}) {
    if (!ranks_.is_alone()) {
      *particles = ranks_.concatenate(*particles);
      std::ranges::sort(*particles, {}, &Particle::place);
    }
  }
  return sample;
}

}  // namespace hornbeam
