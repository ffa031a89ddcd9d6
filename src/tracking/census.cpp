#include "tracking/census.hpp"

#include <algorithm>
#include <cmath>

#include "core/constants.hpp"

namespace hornbeam {
namespace {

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

Census census_of(std::span<const Particle> particles, double time) {
  // Lets particles without charge count when there are no others.
  constexpr double least_weight = 1e-100;
  Census census;
  Vec3 origin;  // sums about a member keep their digits far down the line
  for (const Particle& particle : particles) {
    if (particle.time > time) {
      ++census.waiting;
      census.next_birth = std::min(census.next_birth, particle.time);
    } else if (!particle.lost) {
      if (census.alive++ == 0) {
        origin = particle.position;
      }
      const double weight = std::max(particle.weight, least_weight);
      census.charge += weight;
      census.centre += weight * (particle.position - origin);
      census.momentum += weight * particle.momentum;
      census.substep_rate += weight / particle.substep;
      census.momentum_squared += weight * dot(particle.momentum, particle.momentum);
    }
  }
  if (census.alive == 0) {
    return census;
  }
  census.centre = origin + census.centre / census.charge;
  census.momentum = census.momentum / census.charge;
  census.substep_rate /= census.charge;
  census.momentum_squared /= census.charge;
  return census;
}

Census combine_census(const Census& own, Communicator& ranks) { return ranks.combine(own, merge_census); }

}  // namespace hornbeam
