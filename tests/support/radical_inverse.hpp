#pragma once

#include <cstddef>

namespace hornbeam::testing {

/// The digits of `index` in `base`, mirrored about the point: one coordinate of a Halton sequence.
inline double radical_inverse(std::size_t index, std::size_t base) {
  double value = 0;
  for (double weight = 1; index > 0; index /= base) {
    weight /= static_cast<double>(base);
    value += weight * static_cast<double>(index % base);
  }
  return value;
}

}  // namespace hornbeam::testing
