#include "tracking/push/boundaries.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/constants.hpp"
#include "tracking/push/boris.hpp"

namespace hornbeam {
namespace {

struct Hit {
  double share = unlimited;  ///< of the sub-step
  const PlacedElement* absorber = nullptr;
};

Hit first_hit(const std::optional<Cathode>& cathode, std::span<const Region* const> regions, const Vec3& from,
              const Vec3& to) {
  Hit hit;
  if (cathode && std::min(from.z, to.z) < cathode->z) {
    hit.share = from.z < cathode->z ? 0 : (from.z - cathode->z) / (from.z - to.z);
  }
  for (const Region* region : regions) {
    if (region->element == nullptr) {
      continue;
    }
    const auto share =
        region->element->first_hit(region->frame.point_to_local(from), region->frame.point_to_local(to));
    if (share && *share < hit.share) {
      hit = {*share, region->placed};
    }
  }
  return hit;
}

/// A crossing counts when the particle leaves the plane, so one that starts or pauses on it counts once.
void record_crossing(const Region& region, const Screen& screen, const Particle& from, const Particle& to,
                     const Hit& hit, PushEvents& events) {
  const double before = region.depth(from.position);
  const double after = region.depth(to.position);
  if (!(before <= 0 && after > 0) && !(before >= 0 && after < 0)) {
    return;
  }
  // Sub-steps end on screens. One that lies on an absorber's face still sees the particle.
  constexpr double coincident = 1e-11;  // m
  if (before != 0 && hit.share < 1 && (1 - hit.share) * norm(to.position - from.position) > coincident) {
    return;
  }
  ScreenHit seen = static_cast<const ScreenHit&>(before == 0 ? from : to);
  seen.position = region.frame.point_to_local(seen.position);
  seen.position.z = screen.position;
  seen.momentum = region.frame.vector_to_local(seen.momentum);
  events.crossings.push_back({region.index, seen});
}

void kick_at_edge(const Simulation& simulation, const Region& region, const Particle& from, Particle& to) {
  const Extent& extent = region.extent;
  const double before = region.depth(from.position);
  const double after = region.depth(to.position);
  const int entrance = static_cast<int>((before > extent.begin) != (after > extent.begin));
  const int exit = static_cast<int>((before < extent.end) != (after < extent.end));
  const double normal_momentum = std::abs(dot(region.frame.z_axis, to.momentum));
  if (entrance == exit || normal_momentum == 0) {
    return;
  }
  // A field that begins on the cathode immerses it.
  if (simulation.cathode && to.leg == 0 && to.position.z - simulation.cathode->z < 1e-9) {
    return;
  }
  const Vec3 integral = region.frame.vector_to_parent(
      region.element->entrance_fringe(region.frame.point_to_local(to.position)));
  const double strength = (entrance - exit) * q_over_mc_of(simulation.beam.species) / (2 * normal_momentum);
  to.momentum = boris_rotation(to.momentum, strength * integral);
}

}  // namespace

double q_over_mc_of(const Species& species) {
  return species.charge * constants::speed_of_light / species.rest_energy;
}

void apply_boundaries(const Simulation& simulation, std::span<const Region* const> regions,
                      const Particle& from, Particle& to, PushEvents& events) {
  const Hit hit =
      first_hit(from.leg == 0 ? simulation.cathode : std::nullopt, regions, from.position, to.position);
  for (const Region* region : regions) {
    if (region->placed == nullptr) {
      record_crossing(*region, simulation.screens[region->index], from, to, hit, events);
    }
  }
  if (hit.share <= 1) {
    to.lost = true;
    events.absorptions.push_back({hit.absorber, to.weight});
    return;
  }
  for (const Region* region : regions) {
    if (region->element != nullptr) {
      kick_at_edge(simulation, *region, from, to);
    }
  }
}

}  // namespace hornbeam
