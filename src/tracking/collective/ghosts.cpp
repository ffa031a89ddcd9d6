#include "tracking/collective/ghosts.hpp"

#include "core/box.hpp"

namespace hornbeam {

Ghosts::Ghosts(std::span<const Vec3> points, double width, Communicator& ranks)
    : ranks_(&ranks), wanted_by_(ranks.size()) {
  Box own;
  for (const Vec3& point : points) {
    own.take_in(point);
  }
  const std::vector<Box> all = ranks.gather(own);
  for (std::size_t rank = 0; rank < all.size(); ++rank) {
    if (rank == ranks.rank() || !own.is_within(width, all[rank])) {
      continue;
    }
    for (std::size_t i = 0; i < points.size(); ++i) {
      if (all[rank].is_within(width, {points[i], points[i]})) {
        wanted_by_[rank].push_back(i);
      }
    }
  }
}

void Ghosts::renumber(std::span<const std::size_t> indices) {
  for (std::vector<std::size_t>& wanted : wanted_by_) {
    for (std::size_t& index : wanted) {
      index = indices[index];
    }
  }
}

}  // namespace hornbeam
