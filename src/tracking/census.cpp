#include "tracking/census.hpp"

#include <algorithm>
#include <cmath>

#include "core/constants.hpp"
#include "core/lane_loops.hpp"
#include "core/parallel/blocks.hpp"

namespace hornbeam {
namespace {

HORNBEAM_LANE_LOOPS Census census_of_block(const Orbits& orbits, const double* weights, std::size_t first,
                                           std::size_t last) {
  const auto alive = static_cast<std::size_t>(std::count(&orbits.lost[first], &orbits.lost[last - 1] + 1, 0));
  const Vec3 origin = orbits.position.get(first);  // sums about a member keep their digits far down the line
  const auto [charge, x, y, z, ux, uy, uz, squared, rate] = lane_sums<9>(first, last, [&](std::size_t i) {
    const double weight = (weights[i] + least_census_weight) * (1 - orbits.lost[i]);
    const Vec3 r = weight * (orbits.position.get(i) - origin);
    const Vec3 u = orbits.momentum.get(i);
    return std::array{weight,
                      r.x,
                      r.y,
                      r.z,
                      weight * u.x,
                      weight * u.y,
                      weight * u.z,
                      weight * dot(u, u),
                      weight / orbits.substep[i]};
  });
  return {.alive = alive,
          .charge = charge,
          .centre = origin + Vec3{x, y, z} / charge,
          .momentum = Vec3{ux, uy, uz} / charge,
          .momentum_squared = squared / charge,
          .substep_rate = rate / charge};
}

void merge_census(Census& into, const Census& more) {
  into.unfinished.add(more.unfinished);
  into.waiting += more.waiting;
  into.next_birth = std::min(into.next_birth, more.next_birth);
  if (more.alive == 0) {
    return;
  }
  into.alive += more.alive;
  into.charge += more.charge;
  const double share = more.charge / into.charge;
  into.centre += share * (more.centre - into.centre);
  into.momentum += share * (more.momentum - into.momentum);
  into.momentum_squared += share * (more.momentum_squared - into.momentum_squared);
  into.substep_rate += share * (more.substep_rate - into.substep_rate);
}

}  // namespace

void Unfinished::add(const Unfinished& more) {
  *this = {count + more.count, std::max(farthest, more.farthest), std::max(speed, more.speed),
           more.count > 0 ? more.example : example};
}

double Census::speed() const {
  return constants::speed_of_light * std::sqrt(momentum_squared / (1 + momentum_squared));
}

Census census_of(const Orbits& orbits, std::span<const double> weights, double time) {
  const auto waiting =
      std::partition_point(orbits.time.begin(), orbits.time.end(), [&](double own) { return own <= time; });
  Census census{.waiting = static_cast<std::size_t>(orbits.time.end() - waiting),
                .next_birth = waiting == orbits.time.end() ? unlimited : *waiting};
  const auto count_block = [&](std::size_t first, std::size_t last) {
    return census_of_block(orbits, weights.data(), first, last);
  };
  for (const Census& block : map_blocks(orbits.size() - census.waiting, 4096, count_block)) {
    merge_census(census, block);
  }
  return census;
}

Census census_of(std::span<const Particle> particles) {
  Census census;
  for (const Particle& particle : particles) {
    merge_census(census, {.alive = particle.lost ? 0U : 1U,
                          .charge = std::max(particle.weight, least_census_weight),
                          .centre = particle.position,
                          .momentum = particle.momentum,
                          .momentum_squared = dot(particle.momentum, particle.momentum)});
  }
  return census;
}

Census combine_census(const Census& own, Communicator& ranks) { return ranks.combine(own, merge_census); }

}  // namespace hornbeam
