#include "beam/sampler.hpp"

#include <array>
#include <numbers>
#include <numeric>

namespace hornbeam {
namespace {

/// Permutes the digits of a radical inverse. Mirroring every second digit, as Halton and Zaremba do in base
/// 2, cancels the leading correlation between axes.
struct Scrambling {
  std::uint64_t base;
  std::uint64_t factor;
  std::uint64_t shift;

  [[nodiscard]] constexpr std::uint64_t apply(std::uint64_t digit, bool mirrored) const {
    const std::uint64_t permuted = (factor * digit + shift) % base;
    return mirrored ? base - 1 - permuted : permuted;
  }
};

// Each is the one least correlated with the axes before it, for 1000 to 20 000 points.
constexpr std::array<Scrambling, Sampler::axes - 1> scramblings{
    {{2, 1, 1}, {3, 1, 0}, {5, 2, 3}, {7, 3, 6}, {11, 2, 0}, {13, 6, 6}}};

/// [mirrored][own][limit]: how many digits below `limit` come before `own` once they are permuted.
template <std::size_t Axis>
constexpr auto digits_before = [] {
  constexpr Scrambling scrambling = scramblings[Axis - 1];
  std::array<std::array<std::array<std::uint8_t, scrambling.base + 1>, scrambling.base>, 2> table{};
  for (const bool mirrored : {false, true}) {
    for (std::uint64_t own = 0; own < scrambling.base; ++own) {
      auto& counts = table[mirrored ? 1 : 0][own];
      for (std::uint64_t digit = 0; digit < scrambling.base; ++digit) {
        counts[digit + 1] = counts[digit];
        counts[digit + 1] += scrambling.apply(digit, mirrored) < scrambling.apply(own, mirrored) ? 1 : 0;
      }
    }
  }
  return table;
}();

/// How many of the first `count` indices have a smaller radical inverse than `index`. Using the rank puts
/// exactly one point in each of `count` equal slices of the axis, whatever the count.
template <std::size_t Axis>
std::uint64_t radical_inverse_rank(std::uint64_t index, std::uint64_t count) {
  constexpr std::uint64_t base = scramblings[Axis - 1].base;  // a constant spares the divisions
  std::uint64_t rank = 0;
  // `count` is how many indices share the digits read so far, and `index` is this one's place among them.
  for (std::size_t place = 0; count > 1; ++place) {
    const auto& before = digits_before<Axis>[place % 2][index % base];
    rank += count / base * before[base] + before[count % base];
    count = count / base + (index % base < count % base ? 1 : 0);
    index /= base;
  }
  return rank;
}

/// Output number `counter` of SplitMix64 (Steele, Lea and Flood, 2014).
std::uint64_t split_mix(std::uint64_t seed, std::uint64_t counter) {
  std::uint64_t bits = seed + (counter + 1) * 0x9e3779b97f4a7c15U;
  bits = (bits ^ (bits >> 30U)) * 0xbf58476d1ce4e5b9U;
  bits = (bits ^ (bits >> 27U)) * 0x94d049bb133111ebU;
  return bits ^ (bits >> 31U);
}

/// Visiting the points with this stride spreads the first particles of a bunch over all of it.
std::uint64_t golden_stride(std::uint64_t count) {
  auto stride = static_cast<std::uint64_t>(static_cast<double>(count) / std::numbers::phi);
  while (std::gcd(stride, count) != 1) {
    ++stride;
  }
  return stride;
}

}  // namespace

Sampler::Sampler(Sampling sampling, std::uint64_t count, std::uint64_t seed)
    : sampling_(sampling), count_(count), seed_(seed), stride_(golden_stride(count)) {}

double Sampler::coordinate(std::uint64_t index, std::size_t axis) const {
  if (sampling_ == Sampling::random) {
    return (static_cast<double>(split_mix(split_mix(seed_, axis), index) >> 12U) + 0.5) * 0x1p-52;
  }
  // A Hammersley set: the first axis is the point's own number.
  const std::uint64_t point = index * stride_ % count_;
  constexpr std::array ranks{radical_inverse_rank<1>, radical_inverse_rank<2>, radical_inverse_rank<3>,
                             radical_inverse_rank<4>, radical_inverse_rank<5>, radical_inverse_rank<6>};
  static_assert(ranks.size() == scramblings.size());
  const std::uint64_t slice = axis == 0 ? point : ranks.at(axis - 1)(point, count_);
  return (static_cast<double>(slice) + 0.5) / static_cast<double>(count_);
}

}  // namespace hornbeam
