#pragma once

#include <cstddef>
#include <span>

#include "hornbeam/beam/bunch.hpp"

namespace hornbeam {

/// The first vectors of a Vec3Array, to which it refers.
struct Vec3Span {
  Vec3Span(const Vec3Array& array, std::size_t count)
      : x(array.x.data(), count), y(array.y.data(), count), z(array.z.data(), count) {}

  [[nodiscard]] Vec3 get(std::size_t i) const { return {x[i], y[i], z[i]}; }

  std::span<const double> x;
  std::span<const double> y;
  std::span<const double> z;
};

/// What statistics need of a Bunch, or of the first particles of any arrays with its names. It refers to
/// them.
struct BunchView {
  template <class Arrays>
  BunchView(const Species& kind, const Arrays& arrays, std::size_t count)
      : species(kind),
        position(arrays.position, count),
        momentum(arrays.momentum, count),
        time(arrays.time.data(), count),
        weight(arrays.weight.data(), count),
        has_spin(arrays.has_spin),
        spin(arrays.spin, has_spin ? count : 0) {}

  // NOLINTNEXTLINE(google-explicit-constructor): as a span stands for a vector
  BunchView(const Bunch& bunch) : BunchView(bunch.species, bunch, bunch.size()) {}

  [[nodiscard]] std::size_t size() const { return time.size(); }

  const Species& species;
  Vec3Span position;
  Vec3Span momentum;
  std::span<const double> time;
  std::span<const double> weight;
  bool has_spin;
  Vec3Span spin;
};

}  // namespace hornbeam
