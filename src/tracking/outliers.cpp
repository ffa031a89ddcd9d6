#include "tracking/outliers.hpp"

#include <array>
#include <cmath>
#include <vector>

#include "elements/outlier_cut.hpp"

namespace hornbeam {
namespace {

/// The coordinates along `axis` that lie within `sigmas` standard deviations of the mean.
Extent allowed_range(const Particles& particles, const std::vector<std::size_t>& bunch, const Vec3& axis,
                     double sigmas, Communicator& ranks) {
  std::array<double, 2> sums{};
  for (const std::size_t i : bunch) {
    sums = {sums[0] + particles.weight[i],
            sums[1] + particles.weight[i] * dot(axis, particles.position.get(i))};
  }
  auto [charge, mean] = ranks.sum(sums);
  if (sigmas == 0 || charge == 0) {
    return {};
  }
  mean /= charge;
  double variance = 0;
  for (const std::size_t i : bunch) {
    const double distance = dot(axis, particles.position.get(i)) - mean;
    variance += particles.weight[i] * distance * distance / charge;
  }
  // The margin keeps a bunch that has no size but for rounding.
  const double reach = sigmas * std::sqrt(ranks.sum(std::array{variance})[0]) + 1e-12 * std::abs(mean);
  return {mean - reach, mean + reach};
}

}  // namespace

PushEvents cut_outliers(const Simulation& simulation, Particles& particles, double time) {
  PushEvents events;
  for (const PlacedElement& placed : simulation.lattice) {
    const auto* cut = dynamic_cast<const OutlierCut*>(placed.element.get());
    if (cut == nullptr) {
      continue;
    }
    std::vector<std::size_t> bunch;
    for (std::size_t i = 0; i < particles.size(); ++i) {
      if (particles.is_alive_at(i, time) && covers_leg(placed.leg, particles.leg[i])) {
        bunch.push_back(i);
      }
    }
    const Extent x = allowed_range(particles, bunch, placed.frame.x_axis, cut->sigmas().x, *simulation.ranks);
    const Extent y = allowed_range(particles, bunch, placed.frame.y_axis, cut->sigmas().y, *simulation.ranks);
    const Extent z = allowed_range(particles, bunch, placed.frame.z_axis, cut->sigmas().z, *simulation.ranks);
    for (const std::size_t i : bunch) {
      const Vec3 point = placed.frame.vector_to_local(particles.position.get(i));
      if (!x.holds(point.x) || !y.holds(point.y) || !z.holds(point.z)) {
        particles.lost[i] = 1;
        events.absorptions.push_back({&placed, particles.get(i)});
      }
    }
  }
  return events;
}

}  // namespace hornbeam
