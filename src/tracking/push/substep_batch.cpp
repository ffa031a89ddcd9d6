#include "tracking/push/substep_batch.hpp"

#include <algorithm>

#include "core/constants.hpp"

namespace hornbeam {
namespace {

// Array by array, since one loop over them all would have more streams than the processor can follow.
void copy_lanes(const double* __restrict from, std::size_t count, double* __restrict to) {
  for (std::size_t i = 0; i < count; ++i) {
    to[i] = from[i];
  }
}

void copy_lanes(const Vec3Array& from, std::size_t first, std::size_t count, std::size_t lane,
                VectorLanes& to) {
  copy_lanes(&from.x[first], count, &to.x[lane]);
  copy_lanes(&from.y[first], count, &to.y[lane]);
  copy_lanes(&from.z[first], count, &to.z[lane]);
}

void copy_lanes(const VectorLanes& from, std::size_t count, std::size_t first, Vec3Array& to) {
  copy_lanes(from.x.data(), count, &to.x[first]);
  copy_lanes(from.y.data(), count, &to.y[first]);
  copy_lanes(from.z.data(), count, &to.z[first]);
}

}  // namespace

HORNBEAM_LANE_LOOPS void load_lanes(const Orbits& orbits, const ForceColumns& histories,
                                    const ForceInterpolation& forces, std::size_t first, std::size_t count,
                                    std::size_t lane, SubstepBatch& __restrict batch) {
  copy_lanes(orbits.position, first, count, lane, batch.start.position);
  copy_lanes(orbits.momentum, first, count, lane, batch.start.momentum);
  for (std::size_t k = 0; k < count; ++k) {
    batch.start.velocity.set(lane + k, constants::c * lane_beta(batch.start.momentum.get(lane + k)));
    batch.time[lane + k] = orbits.time[first + k];
    batch.wish[lane + k] = batch.substep_scale * orbits.substep[first + k];
  }
  if (batch.spin.is_tracked) {
    copy_lanes(orbits.spin, first, count, lane, batch.spin.start);
  }
  if (!batch.self_force.acts) {
    return;
  }
  for (std::size_t solve = 0; solve < std::max<std::size_t>(1, forces.solves()); ++solve) {
    copy_lanes(histories.at[solve], first, count, lane, batch.self_force.terms[solve]);
  }
  Lanes known;
  std::copy_n(&histories.count[first], count, known.begin());
  const ForceInterpolation own = forces;  // which cannot alias the lanes
  for (std::size_t k = 0; k < count; ++k) {
    batch.self_force.set(lane + k, own.through(batch.self_force.get(lane + k), known[k]));
  }
}

HORNBEAM_LANE_LOOPS void store_lanes(const SubstepBatch& __restrict batch, std::size_t first,
                                     Orbits& orbits) {
  copy_lanes(batch.start.position, batch.count, first, orbits.position);
  copy_lanes(batch.start.momentum, batch.count, first, orbits.momentum);
  copy_lanes(batch.time.data(), batch.count, &orbits.time[first]);
  if (batch.spin.is_tracked) {
    copy_lanes(batch.spin.start, batch.count, first, orbits.spin);
  }
  double* const substeps = &orbits.substep[first];
  for (std::size_t lane = 0; lane < batch.count; ++lane) {
    substeps[lane] = batch.wish[lane] * (1 / batch.substep_scale);
  }
}

void move_lane(std::size_t from, std::size_t to, SubstepBatch& batch) {
  batch.start.position.set(to, batch.start.position.get(from));
  batch.start.momentum.set(to, batch.start.momentum.get(from));
  batch.start.velocity.set(to, batch.start.velocity.get(from));
  if (batch.self_force.acts) {
    batch.self_force.set(to, batch.self_force.get(from));
  }
  if (batch.spin.is_tracked) {
    batch.spin.start.set(to, batch.spin.start.get(from));
  }
  batch.time[to] = batch.time[from];
  batch.wish[to] = batch.wish[from];
}

}  // namespace hornbeam
