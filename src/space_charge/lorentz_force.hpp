#pragma once

#include "core/constants.hpp"
#include "core/kinematics.hpp"
#include "core/parallel/blocks.hpp"
#include "hornbeam/space_charge/field_solver.hpp"

namespace hornbeam::space_charge {

/// Adds E + v x B of each charge to the first vectors of `force`, V/m.
inline void add_lorentz_force(const Charges& charges, const Fields& fields, Vec3Array& force) {
  for_each_index(charges.size(), [&](std::size_t i) {
    const Vec3 velocity = constants::speed_of_light * beta_of(charges.momentum.get(i));
    force.set(i, force.get(i) + fields.electric.get(i) + cross(velocity, fields.magnetic.get(i)));
  });
}

}  // namespace hornbeam::space_charge
