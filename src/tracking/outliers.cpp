#include "tracking/outliers.hpp"

#include <array>
#include <cmath>
#include <vector>

#include "elements/outlier_cut.hpp"

namespace hornbeam {
namespace {

/// The coordinates along `axis` that lie within `sigmas` standard deviations of the mean.
Extent allowed_range(const std::vector<Particle*>& bunch, const Vec3& axis, double sigmas,
                     Communicator& ranks) {
  std::array<double, 2> sums{};
  for (const Particle* particle : bunch) {
    sums = {sums[0] + particle->weight, sums[1] + particle->weight * dot(axis, particle->position)};
  }
  auto [charge, mean] = ranks.sum(sums);
  if (sigmas == 0 || charge == 0) {
    return {};
  }
  mean /= charge;
  double variance = 0;
  for (const Particle* particle : bunch) {
    const double distance = dot(axis, particle->position) - mean;
    variance += particle->weight * distance * distance / charge;
  }
  // The margin keeps a bunch that has no size but for rounding.
  const double reach = sigmas * std::sqrt(ranks.sum(std::array{variance})[0]) + 1e-12 * std::abs(mean);
  return {mean - reach, mean + reach};
}

}  // namespace

PushEvents cut_outliers(const Simulation& simulation, std::span<Particle> particles, double time) {
  PushEvents events;
  for (const PlacedElement& placed : simulation.lattice) {
    const auto* cut = dynamic_cast<const OutlierCut*>(placed.element.get());
    if (cut == nullptr) {
      continue;
    }
    std::vector<Particle*> bunch;
    for (Particle& particle : particles) {
      if (particle.is_alive_at(time) && (placed.leg == every_leg || placed.leg == particle.leg)) {
        bunch.push_back(&particle);
      }
    }
    const Extent x = allowed_range(bunch, placed.frame.x_axis, cut->sigmas().x, *simulation.ranks);
    const Extent y = allowed_range(bunch, placed.frame.y_axis, cut->sigmas().y, *simulation.ranks);
    const Extent z = allowed_range(bunch, placed.frame.z_axis, cut->sigmas().z, *simulation.ranks);
    for (Particle* particle : bunch) {
      const Vec3 point = placed.frame.vector_to_local(particle->position);
      if (!x.holds(point.x) || !y.holds(point.y) || !z.holds(point.z)) {
        particle->lost = true;
        events.absorptions.push_back({&placed, particle->weight});
      }
    }
  }
  return events;
}

}  // namespace hornbeam
