#include "space_charge/shapes/layer_edge.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/constants.hpp"
#include "core/kinematics.hpp"
#include "space_charge/shapes/block_sums.hpp"

namespace hornbeam::space_charge {
namespace {

/// How far something reaches from the layer's centre in each of these many directions, in semi-axes.
using Reaches = std::array<float, 64>;

class Compass {
 public:
  Compass() {
    for (std::size_t k = 0; k < cosines_.size(); ++k) {
      const double angle = 2 * constants::pi * static_cast<double>(k) / static_cast<double>(cosines_.size());
      cosines_[k] = static_cast<float>(std::cos(angle));
      sines_[k] = static_cast<float>(std::sin(angle));
    }
  }

  [[nodiscard]] Reaches of(const Vec3& position, const ParticleShape& shape) const {
    const Vec3 at_rest = stretched(position - shape.axes.origin, shape.momentum);
    const auto x = static_cast<float>(dot(at_rest, shape.axes.x_axis) / shape.semi_axes.x);
    const auto y = static_cast<float>(dot(at_rest, shape.axes.y_axis) / shape.semi_axes.y);
    Reaches reaches;
    for (std::size_t k = 0; k < reaches.size(); ++k) {
      reaches[k] = cosines_[k] * x + sines_[k] * y;
    }
    return reaches;
  }

 private:
  Reaches cosines_;
  Reaches sines_;
};

void widen_outline(Reaches& outline, const Reaches& more) {
  for (std::size_t k = 0; k < outline.size(); ++k) {
    outline[k] = outline[k] > more[k] ? outline[k] : more[k];
  }
}

}  // namespace

std::vector<double> sharpen_edges(const Charges& charges, const LocalShapes& shapes,
                                  std::span<const double> least, Communicator& ranks) {
  if (std::ranges::min(least) >= 1) {
    return {};
  }
  const Parts& parts = shapes.parts;
  const auto layer_size = [&](std::size_t part) { return least[part] < 1 ? parts.members(part).size() : 0; };
  const Compass compass;
  const std::vector<Reaches> outlines = sum_groups<Reaches>(
      parts.size(), layer_size,
      [&](std::size_t part, std::size_t k, Reaches& outline) {
        if (const std::size_t i = parts.members(part)[k]; charges.charge[i] != 0) {
          widen_outline(outline, compass.of(charges.position.get(i), shapes.of_part[part]));
        }
      },
      widen_outline, ranks);

  std::vector<double> sharpening(charges.size(), 1);
  for (std::size_t part = 0; part < parts.size(); ++part) {
    for_each_index(layer_size(part), [&](std::size_t k) {
      const std::size_t i = parts.members(part)[k];
      const Reaches reaches = compass.of(charges.position.get(i), shapes.of_part[part]);
      float room = 1;
#pragma omp simd reduction(min : room)
      for (std::size_t direction = 0; direction < reaches.size(); ++direction) {
        const float gap = outlines[part][direction] - reaches[direction];
        room = room < gap ? room : gap;
      }
      sharpening[i] = std::max<double>(room, least[part]);
    });
  }
  return sharpening;
}

}  // namespace hornbeam::space_charge
