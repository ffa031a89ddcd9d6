#include "tracking/collective/ghosts.hpp"

#include <algorithm>
#include <cmath>

namespace hornbeam {
namespace {

/// An empty one touches nothing.
struct Territory {
  Vec3 low{HUGE_VAL, HUGE_VAL, HUGE_VAL};
  Vec3 high{-HUGE_VAL, -HUGE_VAL, -HUGE_VAL};

  void take_in(const Vec3& point) {
    low = {std::min(low.x, point.x), std::min(low.y, point.y), std::min(low.z, point.z)};
    high = {std::max(high.x, point.x), std::max(high.y, point.y), std::max(high.z, point.z)};
  }

  [[nodiscard]] bool is_within(double width, const Territory& other) const {
    const Vec3 above = low - other.high;
    const Vec3 below = other.low - high;
    return std::max({above.x, above.y, above.z, below.x, below.y, below.z}) <= width;
  }
};

}  // namespace

Ghosts::Ghosts(std::span<const Vec3> points, double width, Communicator& ranks)
    : ranks_(&ranks), wanted_by_(ranks.size()) {
  Territory own;
  for (const Vec3& point : points) {
    own.take_in(point);
  }
  const std::vector<Territory> all = ranks.gather(own);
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
