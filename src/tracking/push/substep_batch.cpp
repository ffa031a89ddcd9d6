#include "tracking/push/substep_batch.hpp"

#include <algorithm>

#include "core/constants.hpp"

namespace hornbeam {

HORNBEAM_LANE_LOOPS void load_lanes(const Orbits& orbits, const ForceColumns& histories,
                                    const ForceInterpolation& forces, std::size_t first, std::size_t count,
                                    std::size_t lane, SubstepBatch& __restrict batch) {
  for (std::size_t k = 0; k < count; ++k) {
    const Vec3 momentum = orbits.momentum.get(first + k);
    batch.start.position.set(lane + k, orbits.position.get(first + k));
    batch.start.momentum.set(lane + k, momentum);
    batch.start.velocity.set(lane + k, constants::c * lane_inverse_root(1 + dot(momentum, momentum)) * momentum);
    batch.time[lane + k] = orbits.time[first + k];
    batch.wish[lane + k] = batch.substep_scale * orbits.substep[first + k];
  }
  if (!batch.self_force.acts) {
    return;
  }
  Lanes known;
  std::copy_n(&histories.count[first], count, known.begin());
  const auto& [f0, f1, f2, f3] = histories.at;
  for (std::size_t k = 0; k < count; ++k) {
    const std::size_t i = first + k;
    batch.self_force.set(lane + k, forces.through({f0.get(i), f1.get(i), f2.get(i), f3.get(i)}, known[k]));
  }
}

HORNBEAM_LANE_LOOPS void store_lanes(const SubstepBatch& __restrict batch, std::size_t first, Orbits& orbits) {
  for (std::size_t lane = 0; lane < batch.count; ++lane) {
    store_lane(batch, lane, first + lane, orbits);
  }
}

void move_lane(std::size_t from, std::size_t to, SubstepBatch& batch) {
  batch.start.position.set(to, batch.start.position.get(from));
  batch.start.momentum.set(to, batch.start.momentum.get(from));
  batch.start.velocity.set(to, batch.start.velocity.get(from));
  if (batch.self_force.acts) {
    batch.self_force.set(to, batch.self_force.get(from));
  }
  batch.time[to] = batch.time[from];
  batch.wish[to] = batch.wish[from];
}

}  // namespace hornbeam
