#pragma once

#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <numbers>
#include <span>
#include <utility>

#include "core/constants.hpp"
#include "hornbeam/core/vec3.hpp"

// Marks a free function of plain loops over lanes: it is compiled for each vector width, and the widest
// that the processor has is chosen when the program loads.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && !defined(__SANITIZE_THREAD__)
#if __GNUC__ >= 12  // from which AVX2 can be had with fused multiply-add
#define HORNBEAM_LANE_LOOPS \
  __attribute__((flatten, target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define HORNBEAM_LANE_LOOPS __attribute__((flatten, target_clones("avx512f", "avx2", "default")))
#endif
#else
#define HORNBEAM_LANE_LOOPS
#endif

// Promises that the arrays in the next loop do not overlap. Clang checks that as the program runs.
#if defined(__GNUC__) && !defined(__clang__)
#define HORNBEAM_INDEPENDENT_ITERATIONS _Pragma("GCC ivdep")
#else
#define HORNBEAM_INDEPENDENT_ITERATIONS
#endif

namespace hornbeam {

/// The least and the greatest of `values`. Without any, they are infinite and the wrong way round.
std::pair<double, double> range_of(std::span<const double> values);

// The rest are functions without branches or calls, which such loops can hold.

/// 1 / sqrt(value) to rounding, for a value within the range of a float. A root and a division in double
/// precision take three times as long.
inline double lane_inverse_root(double value) {
  const double guess = 1.0F / std::sqrt(static_cast<float>(value));
  const double miss = 1 - value * guess * guess;
  return guess + guess * miss * (0.5 + 0.375 * miss);
}

inline Vec3 lane_beta(const Vec3& momentum) {
  return lane_inverse_root(1 + dot(momentum, momentum)) * momentum;
}

// By value, unlike std::min and std::max.
inline constexpr auto lesser = []<class T>(T a, T b) { return a < b ? a : b; };
inline constexpr auto greater = []<class T>(T a, T b) { return a > b ? a : b; };

/// Combines the second half with the first until one value is left, which suits vectors. `Width` is a power
/// of two.
template <class T, std::size_t Width, class Combine = std::plus<>>
T fold_by_halves(const std::array<T, Width>& values, const Combine& combine = {}) {
  if constexpr (Width == 1) {
    return values[0];
  } else {
    std::array<T, Width / 2> half;
#pragma omp simd
    for (std::size_t lane = 0; lane < Width / 2; ++lane) {
      half[lane] = combine(values[lane], values[lane + Width / 2]);
    }
    return fold_by_halves(half, combine);
  }
}

/// The sums of the `Count` values that `terms(i)` gives, for i from `first` to `last`. Compilers do not
/// reorder a sum, so there are several side by side.
template <std::size_t Count, class Terms>
std::array<double, Count> lane_sums(std::size_t first, std::size_t last, const Terms& terms) {
  constexpr std::size_t width = 32;
  std::array<std::array<double, width>, Count> partial{};
  for (; first < last; first += width) {
    const std::size_t count = last - first < width ? last - first : width;
    for (std::size_t lane = 0; lane < count; ++lane) {
      const std::array<double, Count> values = terms(first + lane);
#pragma GCC unroll 32
      for (std::size_t k = 0; k < Count; ++k) {
        partial[k][lane] += values[k];
      }
    }
  }
  std::array<double, Count> sums{};
  for (std::size_t k = 0; k < Count; ++k) {
    sums[k] = fold_by_halves(partial[k]);
  }
  return sums;
}

/// The polynomial with these coefficients, from the constant upwards.
template <class... Higher>
double horner([[maybe_unused]] double x, double constant, Higher... higher) {
  if constexpr (sizeof...(higher) == 0) {
    return constant;
  } else {
    return constant + x * horner(x, higher...);
  }
}

/// exp(-x) to 3e-7, for x that is not negative. It ends at 2e-18, well above the floats that are slow.
inline float lane_decay(float x) {
  const float halvings = (x < 40 ? x : 40) * std::numbers::log2e_v<float>;
  // NOLINTNEXTLINE(bugprone-incorrect-roundings): it is not negative, and lround has no vector form
  const auto whole = static_cast<std::int32_t>(halvings + 0.5F);
  const float r = (static_cast<float>(whole) - halvings) * std::numbers::ln2_v<float>;
  const float series =
      1 + r * (1 + r * (1.0F / 2 + r * (1.0F / 6 + r * (1.0F / 24 + r * (1.0F / 120 + r * (1.0F / 720))))));
  return series * std::bit_cast<float>((127 - whole) << 23);
}

/// tanh(x) to within 1e-15.
inline double lane_tanh(double x) {
  constexpr double saturated = 20;      // from which the result rounds to its limit
  constexpr double rounder = 0x1.8p52;  // a sum with it has no fraction, and ends in the integer's bits
  const double doublings = 2 * std::numbers::log2e * lesser(greater(x, -saturated), saturated);
  const double rounded = doublings + rounder;
  const double r = (doublings - (rounded - rounder)) * std::numbers::ln2;
  const double series = horner(r, 1, 1, 1.0 / 2, 1.0 / 6, 1.0 / 24, 1.0 / 120, 1.0 / 720, 1.0 / 5040,
                               1.0 / 40320, 1.0 / 362880, 1.0 / 3628800, 1.0 / 39916800, 1.0 / 479001600);
  return 1 - 2 / (1 + series * std::bit_cast<double>((std::bit_cast<std::uint64_t>(rounded) + 1023) << 52U));
}

struct CosineAndSine {
  double cosine = 1;
  double sine = 0;
};

/// Of an angle in whole turns, to 5e-15. Taylor's series give those of a quarter of it.
inline CosineAndSine lane_phasor(double turns) {
  constexpr double rounder = 0x1.8p52;  // a sum with it has no fraction
  const double x = constants::pi / 2 * (turns - ((turns + rounder) - rounder));
  const double sine = x * horner(x * x, 1, -1.0 / 6, 1.0 / 120, -1.0 / 5040, 1.0 / 362880, -1.0 / 39916800,
                                 1.0 / 6227020800, -1.0 / 1307674368000);
  const double cosine = horner(x * x, 1, -1.0 / 2, 1.0 / 24, -1.0 / 720, 1.0 / 40320, -1.0 / 3628800,
                               1.0 / 479001600, -1.0 / 87178291200);
  const double half_sine = 2 * sine * cosine;
  const double half_cosine = 1 - 2 * sine * sine;
  return {1 - 2 * half_sine * half_sine, 2 * half_sine * half_cosine};
}

}  // namespace hornbeam
