#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "hornbeam/core/vec3.hpp"
#include "space_charge/column.hpp"

namespace hornbeam::space_charge {

using Triple = std::array<double, 3>;

inline Triple as_triple(const Vec3& v) { return {v.x, v.y, v.z}; }
inline Vec3 as_vec3(const Triple& t) { return {t[0], t[1], t[2]}; }

/// The part of the beam whose shape some sources have.
using ShapeIndex = std::uint32_t;
/// For sources that are points or act as such, and for clusters of several parts.
inline constexpr ShapeIndex no_shape = ~ShapeIndex{0};

/// A stretch of three coordinate arrays.
struct PointSpan {
  std::array<const double*, 3> axis{};
  std::size_t count = 0;
};

/// Three columns that hold vectors.
struct VectorColumns {
  std::array<Column, 3> axis;

  void reserve(std::size_t count) {
    for (Column& column : axis) {
      column.reserve(count);
    }
  }

  void set(std::size_t i, const Vec3& value) {
    axis[0][i] = value.x;
    axis[1][i] = value.y;
    axis[2][i] = value.z;
  }

  [[nodiscard]] Vec3 get(std::size_t i) const { return {axis[0][i], axis[1][i], axis[2][i]}; }

  [[nodiscard]] PointSpan span(std::size_t first, std::size_t count) const {
    return {{axis[0].data() + first, axis[1].data() + first, axis[2].data() + first}, count};
  }
};

/// Particles in the units of a BeamFrame.
struct FrameParticles {
  VectorColumns position;
  VectorColumns momentum;  ///< not filled where all particles move with the frame
  Column charge;

  // Particles travel between ranks as rows.
  static constexpr std::size_t row_size(bool with_momenta) { return with_momenta ? 7 : 4; }
  void extend(std::size_t kept, std::size_t more, bool with_momenta);
  void append_rows(std::size_t first, std::size_t count, bool with_momenta, std::vector<double>& rows) const;
  /// Returns their number.
  std::size_t set_rows(std::size_t first, const std::vector<double>& rows, bool with_momenta);
};

struct ClusterBox {
  Triple centre{};
  Triple half_width{};

  [[nodiscard]] double radius_squared() const {
    return half_width[0] * half_width[0] + half_width[1] * half_width[1] + half_width[2] * half_width[2];
  }

  /// Zero for a point inside.
  [[nodiscard]] double gap_squared(const Triple& point) const {
    double sum = 0;
    for (std::size_t axis = 0; axis < 3; ++axis) {
      const double gap = std::max(0.0, std::abs(point[axis] - centre[axis]) - half_width[axis]);
      sum += gap * gap;
    }
    return sum;
  }

  /// These turn an offset from the centre into box coordinates, which run from -1 to 1 and are 0 along an
  /// axis where the box is flat.
  [[nodiscard]] Triple inverse_half_widths() const {
    const auto inverse = [](double width) { return width > 1e-150 ? 1 / width : 0; };
    return {inverse(half_width[0]), inverse(half_width[1]), inverse(half_width[2])};
  }
};

}  // namespace hornbeam::space_charge
