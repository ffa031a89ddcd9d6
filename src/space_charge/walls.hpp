#pragma once

#include <optional>

namespace hornbeam::space_charge {

/// The grounded conductors that the bunch's own field meets, besides a cathode.
struct Walls {
  std::optional<double> anode_z;      ///< m; a plane that particles pass through
  std::optional<double> pipe_radius;  ///< m; about the laboratory's z axis, and without ends
};

}  // namespace hornbeam::space_charge
