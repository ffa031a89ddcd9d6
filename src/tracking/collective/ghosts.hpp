#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "core/parallel/communicator.hpp"
#include "hornbeam/core/vec3.hpp"

namespace hornbeam {

/// The points of other ranks that lie near this one's.
class Ghosts {
 public:
  /// There are no ghosts.
  Ghosts() = default;
  /// Takes in at least those that are within `width` of one of `points`.
  Ghosts(std::span<const Vec3> points, double width, Communicator& ranks);

  /// A value for each ghost, always in the same order. Its own rank gives that as `value_of(index of point)`.
  template <class ValueOf>
  auto fetch(const ValueOf& value_of) const {
    using Value = decltype(value_of(std::size_t{}));
    std::vector<std::vector<Value>> outgoing(wanted_by_.size());
    for (std::size_t rank = 0; rank < outgoing.size(); ++rank) {
      for (const std::size_t index : wanted_by_[rank]) {
        outgoing[rank].push_back(value_of(index));
      }
    }
    std::vector<Value> values;
    if (ranks_ != nullptr) {
      ranks_->exchange_into(std::move(outgoing), values);
    }
    return values;
  }

  /// From now on, point i has the index `indices[i]`.
  void renumber(std::span<const std::size_t> indices);

 private:
  Communicator* ranks_ = nullptr;
  std::vector<std::vector<std::size_t>> wanted_by_;
};

}  // namespace hornbeam
