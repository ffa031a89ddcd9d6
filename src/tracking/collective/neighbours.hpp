#pragma once

#include <cstdint>
#include <vector>

#include "hornbeam/core/vec3.hpp"
#include "tracking/collective/ghosts.hpp"

namespace hornbeam {

struct IndexPair {
  std::uint32_t first = 0;
  std::uint32_t second = 0;
};

/// Points that coincide are not neighbours.
struct Neighbours {
  double range = 0;              ///< within which a point has about eight others; 0 if there are no pairs
  std::vector<IndexPair> pairs;  ///< all that are closer than one and a half times that
  Ghosts ghosts;                 ///< in the pairs, its ghosts are numbered after this rank's points
};

Neighbours find_neighbours(std::vector<Vec3> points, Communicator& ranks);

}  // namespace hornbeam
