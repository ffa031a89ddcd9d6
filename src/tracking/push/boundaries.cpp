#include "tracking/push/boundaries.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/constants.hpp"
#include "core/kinematics.hpp"
#include "core/lane_loops.hpp"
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

ParticleRow row_between(const ParticleRow& from, const ParticleRow& to, double share) {
  return {from.position + share * (to.position - from.position),
          taken_back(from.momentum, to.momentum, 1 - share), std::lerp(from.time, to.time, share), to.weight,
          to.id};
}

/// A particle can leave the cathode and return in one sub-step, so this takes the cubic through its heights
/// and speeds at both ends, and not the chord.
ParticleRow row_on_cathode(const ParticleRow& from, const ParticleRow& to, double z) {
  const double reach = constants::speed_of_light * (to.time - from.time);
  const double height = from.position.z - z;
  const double fall = to.position.z - from.position.z;
  const double slope = reach * beta_of(from.momentum).z;
  const double cubic = slope + reach * beta_of(to.momentum).z - 2 * fall;
  const double square = fall - slope - cubic;
  if (height < 0 || !(reach > 0)) {
    return from;
  }
  double share = 0;
  for (int halvings = 1; halvings <= 40; ++halvings) {
    const double tried = share + std::ldexp(1.0, -halvings);
    share = horner(tried, height, slope, square, cubic) >= 0 ? tried : share;
  }
  ParticleRow row = row_between(from, to, share);
  row.position.z = z;
  row.momentum = from.momentum + share * (to.momentum - from.momentum);
  row.momentum.z = lorentz_factor(row.momentum) * horner(share, slope, 2 * square, 3 * cubic) / reach;
  return row;
}

/// A crossing counts when the particle leaves the plane, so one that starts or pauses on it counts once.
void record_crossing(const Region& region, const Screen& screen, const ParticleRow& from,
                     const ParticleRow& to, const Hit& hit, PushEvents& events) {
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
  ScreenHit seen = before == 0 ? from : to;
  seen.position = region.frame.point_to_local(seen.position);
  seen.position.z = screen.position;
  seen.momentum = region.frame.vector_to_local(seen.momentum);
  events.crossings.push_back({region.index, seen});
}

void kick_at_edge(const Simulation& simulation, const Region& region, const ParticleRow& from,
                  ParticleRow& to) {
  const Extent& extent = region.extent;
  const double before = region.depth(from.position);
  const double after = region.depth(to.position);
  const int entrance = static_cast<int>((before > extent.begin) != (after > extent.begin));
  const int exit = static_cast<int>((before < extent.end) != (after < extent.end));
  const double normal_momentum = std::abs(dot(region.frame.z_axis, to.momentum));
  if (entrance == exit || normal_momentum == 0) {
    return;
  }
  const Vec3 integral = region.element->entrance_fringe(region.frame.point_to_local(to.position));
  if (integral == Vec3{}) {
    return;
  }
  const double strength = (entrance - exit) * q_over_mc_of(simulation.beam.species) / (2 * normal_momentum);
  to.momentum = boris_rotation(to.momentum, strength * region.frame.vector_to_parent(integral));
}

/// 1 if the way crosses the region's first face, -1 if the second, and 0 if both or neither. One that starts
/// on a face has crossed it, since a table's field does not really begin there.
int table_end_crossed(const Region& region, const Vec3& from, const Vec3& to) {
  const double before = region.depth(from);
  const double after = region.depth(to);
  const double margin = std::copysign(table_end_margin, after - before);
  const auto crosses = [&](double face) {
    return static_cast<int>((before + margin > face) != (after + margin > face));
  };
  return crosses(region.extent.begin) - crosses(region.extent.end);
}

/// The ends that are crossed together act as one, so those of abutting tables cancel however strong they are.
void kick_at_table_ends(const Simulation& simulation, std::span<const Region* const> regions,
                        const ParticleRow& from, ParticleRow& to) {
  Vec3 electric;
  Vec3 magnetic;
  Vec3 normal;
  for (const Region* region : regions) {
    const int side = region->element == nullptr ? 0 : table_end_crossed(*region, from.position, to.position);
    if (side == 0) {
      continue;
    }
    const ThinField end = region->element->table_end(region->frame.point_to_local(to.position), to.time);
    if (end.electric != Vec3{} || end.magnetic != Vec3{}) {
      electric = electric + side * region->frame.vector_to_parent(end.electric);
      magnetic = magnetic + side * region->frame.vector_to_parent(end.magnetic);
      normal = std::copysign(1.0, dot(region->frame.z_axis, to.momentum)) * region->frame.z_axis;
    }
  }
  const double along = dot(normal, to.momentum);
  if (along == 0) {
    return;
  }
  const double q_over_mc = q_over_mc_of(simulation.beam.species);
  const double speed = constants::speed_of_light * along / lorentz_factor(to.momentum);
  const Vec3 before =
      boris_rotation(to.momentum, q_over_mc / (2 * along) * dot(magnetic, normal) * normal) - along * normal;
  const Vec3 kick =
      q_over_mc * (cross(normal, magnetic) + (electric - dot(electric, normal) * normal) / speed);
  // The kick across is exact, and the energy stays. A particle that cannot afford it meets a mirror.
  const double left = along * along - dot(kick, 2 * before + kick);
  to.momentum = left > 0 ? before + kick + std::sqrt(left) * normal : before - along * normal;
}

}  // namespace

double q_over_mc_of(const Species& species) {
  return species.charge * constants::speed_of_light / species.rest_energy;
}

bool apply_boundaries(const Simulation& simulation, const Surroundings& around, const ParticleRow& from,
                      ParticleRow& to, PushEvents& events) {
  const auto& [regions, leg, may_absorb] = around;
  static constexpr std::optional<Cathode> no_cathode;
  const std::optional<Cathode>& cathode = leg == 0 ? simulation.cathode : no_cathode;
  const Hit hit =
      first_hit(cathode, regions.first(may_absorb ? regions.size() : 0), from.position, to.position);
  // A field that begins on the cathode immerses it, and gives no kick there.
  const bool is_kicked = !cathode || to.position.z - cathode->z >= 2 * table_end_margin;
  // A screen on the end of a table sees the kick, so that a run can start from it.
  if (is_kicked) {
    kick_at_table_ends(simulation, regions, from, to);
  }
  for (const Region* region : regions) {
    if (region->placed == nullptr) {
      record_crossing(*region, simulation.screens[region->index], from, to, hit, events);
    }
  }
  if (hit.share <= 1) {
    events.absorptions.push_back({hit.absorber, hit.absorber != nullptr
                                                    ? row_between(from, to, hit.share)
                                                    : row_on_cathode(from, to, simulation.cathode->z)});
    return false;
  }
  for (const Region* region : regions) {
    if (is_kicked && region->element != nullptr) {
      kick_at_edge(simulation, *region, from, to);
    }
  }
  return true;
}

}  // namespace hornbeam
