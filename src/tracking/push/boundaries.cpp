#include "tracking/push/boundaries.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/constants.hpp"
#include "core/kinematics.hpp"
#include "core/lane_loops.hpp"
#include "tracking/push/spin.hpp"

namespace hornbeam {
namespace {

struct Hit {
  double share = unlimited;  ///< of the sub-step
  const PlacedElement* absorber = nullptr;
};

ParticleRow row_between(const ParticleRow& from, const ParticleRow& to, double share) {
  return {from.position + share * (to.position - from.position),
          taken_back(from.momentum, to.momentum, 1 - share), std::lerp(from.time, to.time, share), to.weight,
          to.id};
}

/// The share of the sub-step after which the momentum is beyond the region's limits, if it ever is.
std::optional<double> first_rejection(const Region& region, const Species& species, const ParticleRow& from,
                                      const ParticleRow& to) {
  const auto rejects = [&](double share) {
    const ParticleRow row = row_between(from, to, share);
    return region.rejects(row.momentum, species, row.time);
  };
  if (!region.holds(region.depth((from.position + to.position) / 2)) || (!rejects(0) && !rejects(1))) {
    return std::nullopt;
  }
  double share = rejects(0) ? 0 : 1;
  for (int halvings = 1; halvings <= 40 && share > 0; ++halvings) {
    const double tried = share - std::ldexp(1.0, -halvings);
    share = rejects(tried) ? tried : share;
  }
  return share;
}

Hit first_hit(const Simulation& simulation, const Cathode* cathode, std::span<const Region* const> regions,
              const ParticleRow& from, const ParticleRow& to) {
  Hit hit;
  if (const double z = from.position.z; cathode != nullptr && std::min(z, to.position.z) < cathode->z) {
    hit.share = z < cathode->z ? 0 : (z - cathode->z) / (z - to.position.z);
  }
  for (const Region* region : regions) {
    const auto note = [&](std::optional<double> share) {
      if (share && *share < hit.share) {
        hit = {*share, region->placed};
      }
    };
    if (region->element != nullptr) {
      note(region->element->first_hit(region->frame.point_to_local(from.position),
                                      region->frame.point_to_local(to.position)));
    }
    if (region->limits != nullptr) {
      note(first_rejection(*region, simulation.species_of(to.id), from, to));
    }
  }
  return hit;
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
void record_crossing(const Region& region, const Screen& screen, const SpinRow& from, const SpinRow& to,
                     const Hit& hit, bool has_spin, PushEvents& events) {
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
  SpinRow seen = before == 0 ? from : to;
  seen.position = region.frame.point_to_local(seen.position);
  seen.position.z = screen.position;
  seen.momentum = region.frame.vector_to_local(seen.momentum);
  events.crossings.push_back({region.index, seen});
  if (has_spin) {
    events.crossing_spins.push_back(region.frame.vector_to_local(seen.spin));
  }
}

void kick_at_edge(const Response& response, const Region& region, const ParticleRow& from, SpinRow& to) {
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
  const double strength = (entrance - exit) * response.q_over_mc / (2 * normal_momentum);
  const Vec3 half_turn = strength * region.frame.vector_to_parent(integral);
  if (response.anomaly) {
    to.spin = spin_after_magnet(to.spin, *response.anomaly, to.momentum, half_turn);
  }
  to.momentum = boris_rotation(to.momentum, half_turn);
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

/// Through a layer whose `fields`, integrated along its `normal`, take the momentum of `before` to `after`.
Vec3 spin_after_layer(const Response& response, const SpinRow& before, const Vec3& after, const Vec3& normal,
                      const ThinField& fields) {
  constexpr double slices_per_radian = 200;
  const Vec3 kick = after - before.momentum;
  const int slices = 1 + static_cast<int>(slices_per_radian * norm(kick) / norm(after));
  const double gamma = lorentz_factor(after);
  Vec3 spin = before.spin;
  for (int slice = 0; slice < slices; ++slice) {
    const Vec3 chord = before.momentum + (slice + 0.5) / slices * kick;
    const Vec3 across = chord - dot(chord, normal) * normal;
    const double along = std::sqrt(dot(after, after) - dot(across, across));
    const Vec3 turn =
        precession(response.anomaly.value_or(0), across + along * normal, fields.electric, fields.magnetic);
    spin = turned_by(spin, response.q_over_mc * gamma / (constants::speed_of_light * along * slices) * turn);
  }
  return spin;
}

/// The ends that are crossed together act as one, so those of abutting tables cancel however strong they are.
void kick_at_table_ends(const Response& response, std::span<const Region* const> regions,
                        const ParticleRow& from, SpinRow& to) {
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
  const double q_over_mc = response.q_over_mc;
  const double speed = constants::speed_of_light * along / lorentz_factor(to.momentum);
  const Vec3 before =
      boris_rotation(to.momentum, q_over_mc / (2 * along) * dot(magnetic, normal) * normal) - along * normal;
  electric -= dot(electric, normal) * normal;
  const Vec3 kick = q_over_mc * (cross(normal, magnetic) + electric / speed);
  // The kick across is exact, and the energy stays. A particle that cannot afford it meets a mirror.
  const double left = along * along - dot(kick, 2 * before + kick);
  const Vec3 after = left > 0 ? before + kick + std::sqrt(left) * normal : before - along * normal;
  if (response.anomaly && left > 1e-12 * along * along) {
    to.spin = spin_after_layer(response, to, after, normal, {.electric = electric, .magnetic = magnetic});
  } else if (response.anomaly) {  // the least turn that reflects it
    const Vec3 middle = to.momentum + after;
    const Vec3 half_turn = 2 * cross(after, to.momentum) / (dot(middle, middle) + 1e-280);
    to.spin = spin_after_magnet(to.spin, *response.anomaly, to.momentum, half_turn);
  }
  to.momentum = after;
}

}  // namespace

double q_over_mc_of(const Species& species) {
  return species.charge * constants::speed_of_light / species.rest_energy;
}

bool apply_boundaries(const Simulation& simulation, const Surroundings& around, const Response& response,
                      const SpinRow& from, SpinRow& to, PushEvents& events) {
  const auto& [regions, leg, may_absorb] = around;
  const Cathode* const cathode = leg == 0 && simulation.cathode ? &*simulation.cathode : nullptr;
  const Hit hit = first_hit(simulation, cathode, regions.first(may_absorb ? regions.size() : 0), from, to);
  // A field that begins on the cathode immerses it, and gives no kick there.
  const bool is_kicked = cathode == nullptr || to.position.z - cathode->z >= 2 * table_end_margin;
  // A screen on the end of a table sees the kick, so that a run can start from it.
  if (is_kicked) {
    kick_at_table_ends(response, regions, from, to);
  }
  for (const Region* region : regions) {
    if (region->placed == nullptr) {
      record_crossing(*region, simulation.screens[region->index], from, to, hit, response.anomaly.has_value(),
                      events);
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
      kick_at_edge(response, *region, from, to);
    }
  }
  return true;
}

}  // namespace hornbeam
