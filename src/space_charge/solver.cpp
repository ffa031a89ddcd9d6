#include "space_charge/solver.hpp"

#include "core/constants.hpp"
#include "core/kinematics.hpp"
#include "core/parallel/blocks.hpp"

namespace hornbeam::space_charge {

SolveReport Solver::add_force(const Charges& charges, Vec3Array& force) {
  Fields fields;
  const SolveReport report = solve(charges, fields);
  for_each_index(charges.size(), [&](std::size_t i) {
    const Vec3 velocity = constants::speed_of_light * beta_of(charges.momentum.get(i));
    force.set(i, force.get(i) + fields.electric.get(i) + cross(velocity, fields.magnetic.get(i)));
  });
  return report;
}

std::optional<std::string> Solver::warning() const {
  return outcome.method && outcome.misfit ? warn_of(*outcome.misfit, *outcome.method) : std::nullopt;
}

}  // namespace hornbeam::space_charge
