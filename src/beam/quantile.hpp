#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/parallel/communicator.hpp"

namespace hornbeam {

/// Selects the particles of the smallest amplitude that hold a given share of the weight, without sorting.
/// Amplitudes that agree to 16 bits count as equal. Those on the boundary are all taken in part, so
/// splitting a particle changes nothing.
class Quantile {
 public:
  /// Amplitudes are not negative, and `weight(i)` sums to `total` over all ranks.
  template <typename Weight>
  Quantile(std::span<const float> amplitudes, const Weight& weight, double total, double share,
           Communicator& ranks) {
    // The outcome is the same, but a few particles would not pay for clearing and searching many bins.
    if (ranks.is_alone() && amplitudes.size() < 2048) {
      find_boundary<8>(amplitudes, weight, total, share, ranks);
    } else {
      find_boundary<12>(amplitudes, weight, total, share, ranks);
    }
  }

  /// How much of a particle is selected, from 0 to 1.
  [[nodiscard]] double part(float amplitude) const {
    const std::uint32_t own = rank(amplitude);
    return static_cast<double>(own < boundary_) + static_cast<double>(own == boundary_) * boundary_part_;
  }

 private:
  static constexpr std::size_t chunk = 32;
  static constexpr unsigned rank_bits = 24;

  /// The leading bits of a float, without its sign, which ascend as it does.
  static std::uint32_t rank(float amplitude) {
    return std::bit_cast<std::uint32_t>(amplitude) << 1U >> (32 - rank_bits);
  }

  /// Digit by digit, from the highest.
  template <unsigned DigitBits, typename Weight>
  void find_boundary(std::span<const float> amplitudes, const Weight& weight, double total, double share,
                     Communicator& ranks) {
    constexpr std::uint32_t digit_values = 1U << DigitBits;
    // Sums of integers do not depend on their order, and so not on the threads.
    constexpr double whole = 0x1p62;
    const double scale = whole / total;
    auto missing = static_cast<std::int64_t>(share * whole);
    for (unsigned done = DigitBits; done <= rank_bits; done += DigitBits) {
      std::array<std::int64_t, digit_values> histogram{};
      std::int64_t* const bins = histogram.data();
#pragma omp parallel for schedule(static) reduction(+ : bins[ : digit_values]) if (amplitudes.size() > 32768)
      for (std::size_t first = 0; first < amplitudes.size(); first += chunk) {
        count_chunk(amplitudes, weight, first, scale, rank_bits - done, digit_values, bins);
      }
      if (!ranks.is_alone()) {
        std::ranges::copy(ranks.sum(std::vector(histogram.begin(), histogram.end())), bins);
      }
      std::uint32_t digit = 0;
      for (; digit + 1 < digit_values && bins[digit] < missing; ++digit) {
        missing -= bins[digit];
      }
      boundary_ = boundary_ * digit_values + digit;
      boundary_part_ = static_cast<double>(missing) /
                       static_cast<double>(std::max({bins[digit], missing, std::int64_t{1}}));
    }
  }

  /// Adds those of a chunk that share the digits found so far to the bins of their next digit.
  template <typename Weight>
  void count_chunk(std::span<const float> amplitudes, const Weight& weight, std::size_t first, double scale,
                   unsigned shift, std::uint32_t digit_values, std::int64_t* bins) const {
    const std::size_t last = std::min(first + chunk, amplitudes.size());
    const std::uint32_t lowest = boundary_ * digit_values;
    const auto digit_of = [&](std::size_t i) { return (rank(amplitudes[i]) >> shift) - lowest; };
    std::uint32_t matches = 0;
    for (std::size_t i = first; i < last; ++i) {
      matches += digit_of(i) < digit_values ? 1 : 0;
    }
    for (std::size_t i = first; i < last && matches > 0; ++i) {
      if (const std::uint32_t digit = digit_of(i); digit < digit_values) {
        bins[digit] += static_cast<std::int64_t>(scale * weight(i));
        --matches;
      }
    }
  }

  std::uint32_t boundary_ = 0;
  double boundary_part_ = 0;
};

}  // namespace hornbeam
