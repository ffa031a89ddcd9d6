#pragma once

#include <cstddef>
#include <cstdint>

namespace hornbeam {

/// Output number `counter` of SplitMix64 (Steele, Lea and Flood, 2014).
inline std::uint64_t split_mix(std::uint64_t seed, std::uint64_t counter) {
  std::uint64_t bits = seed + (counter + 1) * 0x9e3779b97f4a7c15U;
  bits = (bits ^ (bits >> 30U)) * 0xbf58476d1ce4e5b9U;
  bits = (bits ^ (bits >> 27U)) * 0x94d049bb133111ebU;
  return bits ^ (bits >> 31U);
}

/// Which of the `size` members of a stratum to pick. Irregular places keep a periodic input, such as two
/// interleaved bunches, from aliasing.
inline std::size_t place_in_stratum(std::size_t stratum, std::size_t size) {
  return (stratum * stratum * 2654435761U >> 8U) % size;
}

}  // namespace hornbeam
