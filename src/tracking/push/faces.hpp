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
  void clear() { faces_.clear(); }
  void add(const Region& region, double depth) { faces_.emplace_back(region, depth); }

  /// To be called after the last add().
  void arrange() {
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

  /// Visits each face that the way between two points touches, and perhaps some that it just misses.
  template <class Visit>
  void between(const Vec3& from, const Vec3& to, const Visit& visit) const {
    for (const Stack& stack : stacks_) {
      const double first = dot(stack.normal, from);
      const double second = dot(stack.normal, to);
      const double margin = 4 * table_end_margin + 1e-12 * std::abs(first);
      auto face = std::ranges::lower_bound(stack.faces, std::min(first, second) - margin, {}, &Face::height);
      for (; face != stack.faces.end() && face->height() <= std::max(first, second) + margin; ++face) {
        visit(*face);
      }
    }
  }

 private:
  struct Stack {
    Vec3 normal;
    std::span<const Face> faces;  ///< by ascending height
  };

  std::vector<Face> faces_;
  std::vector<Stack> stacks_;
};

}  // namespace hornbeam
