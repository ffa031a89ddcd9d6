#pragma once

#include <cstddef>

namespace hornbeam {

/// Which of the `size` members of a stratum to pick. Irregular places keep a periodic input, such as two
/// interleaved bunches, from aliasing.
inline std::size_t place_in_stratum(std::size_t stratum, std::size_t size) {
  return (stratum * stratum * 2654435761U >> 8U) % size;
}

}  // namespace hornbeam
