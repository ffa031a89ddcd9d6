#include "tracking/passage.hpp"

#include <algorithm>
#include <cmath>
#include <span>

#include "core/kinematics.hpp"
#include "tracking/trial_particles.hpp"

namespace hornbeam {
namespace {

/// A beam's extent about its centre, along one direction and across it.
struct Reach {
  double along = 0;   ///< m, rms
  double across = 0;  ///< m, rms
  double ahead = 0;   ///< m, of the foremost particle
  double behind = 0;
};

/// In the frame that moves with `momentum`.
Reach reach_of(std::span<const Particle> beam, const Vec3& centre, const Vec3& momentum,
               const Vec3& direction) {
  Reach reach;
  for (const Particle& particle : beam) {
    const Vec3 offset = stretched(particle.position - centre, momentum);
    const double along = dot(offset, direction);
    const Vec3 across = offset - along * direction;
    reach = {reach.along + along * along, reach.across + dot(across, across), std::max(reach.ahead, along),
             std::max(reach.behind, -along)};
  }
  const auto count = static_cast<double>(beam.size());
  return {std::sqrt(reach.along / count), std::sqrt(reach.across / count), reach.ahead, reach.behind};
}

/// In the source's rest frame, the speed of the targets over the least distance in which its field changes.
double rate_of_pair(std::span<const Particle> source, std::span<const Particle> targets) {
  const Census from = census_of(source);
  const Census to = census_of(targets);
  const Vec3 velocity = stretched(velocity_of(to.momentum) - velocity_of(from.momentum), from.momentum);
  if (!(norm(velocity) > 0)) {
    return 0;
  }
  const Vec3 direction = velocity / norm(velocity);
  const Reach own = reach_of(source, from.centre, from.momentum, direction);
  const Reach other = reach_of(targets, to.centre, from.momentum, direction);
  const Vec3 offset = stretched(to.centre - from.centre, from.momentum);
  const double along = dot(offset, direction);
  const double gap = std::max({0.0, -along - other.ahead - own.behind, along - other.behind - own.ahead});
  const double distance = norm(
      {std::hypot(gap, own.along), norm(offset - along * direction), std::hypot(own.across, other.across)});
  return distance > 0 ? norm(velocity) / distance : 0;
}

}  // namespace

double passage_rate(const std::vector<Particle>& trial) {
  if (!is_mixed(trial)) {
    return 0;
  }
  return worst_of_beams(trial, [&](auto part) {
    const std::vector<Particle> source = part(trial);
    return worst_of_beams(trial, [&](auto other) { return rate_of_pair(source, other(trial)); });
  });
}

}  // namespace hornbeam
