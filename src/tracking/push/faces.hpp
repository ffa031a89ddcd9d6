#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <tuple>
#include <vector>

#include "tracking/push/face.hpp"

namespace hornbeam {

/// The faces around a batch of particles. A long bunch has many, of which each particle meets few, so
/// parallel ones are sorted and searched.
class Faces {
 public:
  [[nodiscard]] bool empty() const { return faces_.empty(); }
  [[nodiscard]] std::span<const Face> all() const { return faces_; }
  /// Whether it is quicker to test them all than to search.
  [[nodiscard]] bool are_few() const { return faces_.size() <= 3; }
  void clear() { faces_.clear(); }
  void add(const Region& region, double depth) { faces_.emplace_back(region, depth); }

  /// To be called after the last add().
  void arrange() {
    if (are_few()) {
      return;
    }
    const auto order = [](const Face& face) {
      const Vec3& normal = face.region().frame.z_axis;
      return std::tuple{normal.x, normal.y, normal.z, face.height(), &face.region()};
    };
    if (!std::ranges::is_sorted(faces_, {}, order)) {
      std::ranges::sort(faces_, {}, order);
    }
    stacks_.clear();
    for (auto first = faces_.begin(); first != faces_.end();) {
      const Vec3 normal = first->region().frame.z_axis;
      const auto last = std::find_if(first + 1, faces_.end(),
                                     [&](const Face& face) { return face.region().frame.z_axis != normal; });
      stacks_.push_back({normal, {first, last}});
      first = last;
    }
  }

  /// Visits each face that the way between two points touches, and perhaps others.
  template <class Visit>
  void between(const Vec3& from, const Vec3& to, const Visit& visit) const {
    if (are_few()) {
      std::ranges::for_each(faces_, visit);
    } else {
      search(from, to, visit);
    }
  }

 private:
  template <class Visit>
  void search(const Vec3& from, const Vec3& to, const Visit& visit) const {
    for (const Stack& stack : stacks_) {
      const double first = dot(stack.normal, from);
      const double second = dot(stack.normal, to);
      const double margin = 4 * table_end_margin + 1e-12 * std::abs(first);
      // Unlike std::lower_bound this has no branch, which would be mispredicted for every other particle.
      auto face = stack.faces.begin();
      const double low = std::min(first, second) - margin;
      for (auto count = std::ssize(stack.faces); count > 1; count -= count / 2) {
        face += face[count / 2].height() < low ? count / 2 : 0;
      }
      face += face->height() < low ? 1 : 0;
      for (; face != stack.faces.end() && face->height() <= std::max(first, second) + margin; ++face) {
        visit(*face);
      }
    }
  }

  struct Stack {
    Vec3 normal;
    std::span<const Face> faces;  ///< by ascending height
  };

  std::vector<Face> faces_;
  std::vector<Stack> stacks_;
};

}  // namespace hornbeam
