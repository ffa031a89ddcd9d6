#pragma once

#include <cstddef>
#include <cstdint>

namespace hornbeam {

enum class Sampling { low_discrepancy, random };

/// Points in the open unit cube. A point depends only on its index, the count and the seed.
class Sampler {
 public:
  static constexpr std::size_t axes = 7;

  /// `count` is from 1 to 2^32. Only random sampling uses `seed`.
  Sampler(Sampling sampling, std::uint64_t count, std::uint64_t seed);

  /// With low-discrepancy sampling, the lower axes are filled most evenly.
  [[nodiscard]] double coordinate(std::uint64_t index, std::size_t axis) const;

 private:
  Sampling sampling_;
  std::uint64_t count_;
  std::uint64_t seed_;
  std::uint64_t stride_;
};

}  // namespace hornbeam
