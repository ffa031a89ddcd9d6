#pragma once

#include <cstddef>
#include <vector>

#include "hornbeam/core/vec3.hpp"

namespace hornbeam {

/// A density in x and y that is even within each pixel of an image.
class Spot {
 public:
  /// `brightness` goes row by row, is nowhere negative and not all zero. `step` leads from one pixel to the
  /// next in a row (x) and in a column (y), in m. The origin is the centroid, or else the image's middle.
  Spot(std::vector<double> brightness, std::size_t width, const Vec3& step, bool about_centroid);

  /// The shares, from 0 to 1 without the ends, of the light above the point, and of its row's light before
  /// it.
  [[nodiscard]] Vec3 point(double down, double along) const;

 private:
  std::vector<double> in_row_;   ///< the sum up to and with each pixel
  std::vector<double> of_rows_;  ///< the sum up to and with each row
  std::size_t width_;
  Vec3 step_;
  Vec3 origin_;  ///< in pixels
};

}  // namespace hornbeam
