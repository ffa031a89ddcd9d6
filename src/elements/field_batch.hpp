#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>
#include <utility>

#include "core/lane_loops.hpp"
#include "hornbeam/core/vec3.hpp"

namespace hornbeam {

/// Small enough for a batch to stay in cache, and a multiple of every vector width.
inline constexpr std::size_t batch_size = 128;

using Lanes = std::array<double, batch_size>;

struct alignas(64) VectorLanes {
  Lanes x{};
  Lanes y{};
  Lanes z{};

  [[nodiscard]] Vec3 get(std::size_t i) const { return {x[i], y[i], z[i]}; }
  void add(std::size_t i, const Vec3& value) { set(i, get(i) + value); }

  void set(std::size_t i, const Vec3& value) {
    x[i] = value.x;
    y[i] = value.y;
    z[i] = value.z;
  }
};

struct FieldPoints {
  std::size_t count = 0;
  VectorLanes position;  ///< m
  Lanes time{};          ///< s
  /// m/s along z, or zero if unknown. A wave varies slowly for a particle that keeps up with it.
  Lanes axial_speed{};
};

/// The field at some points, and how fast it varies there, from which the pusher chooses its steps.
struct FieldSamples {
  VectorLanes electric;  ///< V/m
  VectorLanes magnetic;  ///< T
  /// 1/m. Its inverse may grow no faster than the distance from a feature, so that none is stepped over.
  Lanes wavenumber{};
  Lanes frequency{};  ///< rad/s
  Lanes gradient{};   ///< of a transverse field that vanishes on the axis, T/m

  void clear(std::size_t count);
};

/// Of the first `count` lanes.
inline std::pair<double, double> range_of(const Lanes& lanes, std::size_t count) {
  return range_of(std::span(lanes).first(count));
}

/// Where elements overlap, the fastest variation counts.
inline void raise_to(double& scale, double value) { scale = scale < value ? value : scale; }

}  // namespace hornbeam
