#include "space_charge/rings/roundness.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <numeric>

#include "core/lane_loops.hpp"
#include "space_charge/problem.hpp"

namespace hornbeam::space_charge {
namespace {

constexpr std::size_t sectors = 32;
constexpr std::size_t highest_harmonic = 12;
/// Zones along the axis. Each has an inner and an outer half.
constexpr std::size_t zones_along = 8;
constexpr std::size_t most_counted = 32768;

/// For each zone, the weight in each sector, and then the sum of the squared weights.
constexpr std::size_t zone_length = sectors + 1;

struct ZoneLimits {
  std::array<float, zones_along - 1> depths{};
  float radius_squared = 0;
};

HORNBEAM_LANE_LOOPS void count_sectors(const FrameBlock& block, const ZoneLimits& limits, float mean_charge,
                                       double* counts) {
  std::array<int, particles_in_block> zones;
  std::array<int, particles_in_block> sector;
  for (std::size_t i = 0; i < block.count; ++i) {
    const float x = block.x[i];
    const float y = block.y[i];
    int zone = x * x + y * y > limits.radius_squared ? zones_along : 0;
#pragma GCC unroll 8
    for (const float depth : limits.depths) {
      zone += block.z[i] > depth ? 1 : 0;
    }
    zones[i] = zone * static_cast<int>(zone_length);
    // The angle from the diagonal is the arc tangent of t, here to 1e-4 of a quadrant.
    const float t = (std::abs(y) - std::abs(x)) / (std::abs(y) + std::abs(x) + 1e-30F);
    const float quadrants =
        0.5F + t * (0.63612F + t * t * (-0.20447F + t * t * (0.09311F - t * t * 0.02482F)));
    const float turn = 2 + std::copysign(1 + std::copysign(1 - quadrants, -x), y);
    sector[i] = static_cast<int>(turn * (sectors / 4.0F)) % static_cast<int>(sectors);
  }
  for (std::size_t i = 0; i < block.count; ++i) {
    // A particle counts half for itself, so that a weak bunch is not overlooked.
    const double weight = block.charge[i] != 0 ? std::abs(block.charge[i]) + mean_charge : 0;
    counts[zones[i] + sector[i]] += weight;
    counts[zones[i] + static_cast<int>(sectors)] += weight * weight;
  }
}

/// The squared relative error of the force in a zone, times its weight; with the mean and the variance that
/// shot noise alone would give that.
struct ZonePower {
  double weight = 0;
  double power = 0;
  double noise = 0;
  double variance = 0;
};

/// An ellipse whose axes differ by 2 e has the second harmonic e, and rings miss that share of its force.
void add_harmonics(const double* counts, std::size_t lowest, std::size_t highest, ZonePower& sum) {
  static const auto phasors = [] {
    std::array<std::complex<double>, sectors> table;
    for (std::size_t k = 0; k < sectors; ++k) {
      table[k] = std::polar(1.0, 2 * constants::pi * static_cast<double>(k) / sectors);
    }
    return table;
  }();
  const double weight = std::reduce(counts, counts + sectors);
  sum.weight += weight;
  for (std::size_t harmonic = lowest; harmonic <= highest && weight > 0; ++harmonic) {
    std::complex<double> amplitude;
    for (std::size_t k = 0; k < sectors; ++k) {
      amplitude += counts[k] * phasors[k * harmonic % sectors];
    }
    const double effect = std::pow(std::max(0.5, 2 / static_cast<double>(harmonic)), 2) / weight;
    sum.power += effect * std::norm(amplitude);
    sum.noise += effect * counts[sectors];
    sum.variance += std::pow(effect * counts[sectors], 2);
  }
}

double beyond_noise(const ZonePower& sum, double deviations) {
  const double excess = sum.power - sum.noise - deviations * std::sqrt(sum.variance);
  return excess > 0 ? std::sqrt(excess / sum.weight) : 0;
}

}  // namespace

double asymmetry_of(const Charges& charges, const ChargeLayout& layout, Communicator& ranks) {
  ZoneLimits limits;
  for (std::size_t k = 0; k < limits.depths.size(); ++k) {
    limits.depths[k] = static_cast<float>(layout.depths[(k + 1) * layout.depths.size() / zones_along]);
  }
  std::vector<double> radii(layout.sample.size());
  std::ranges::transform(layout.sample, radii.begin(), [](const Vec3& r) { return r.x * r.x + r.y * r.y; });
  limits.radius_squared = static_cast<float>(median(radii));

  std::vector<double> counts(2 * zones_along * zone_length);
  const std::size_t stride = particles_in_block * (1 + layout.charged / most_counted);
  for (std::size_t first = 0; first < charges.size(); first += stride) {
    FrameBlock block;
    load_block(charges, layout, first, block);
    count_sectors(block, limits, static_cast<float>(layout.mean_charge), counts.data());
  }
  counts = ranks.sum(counts);

  ZonePower zones;
  std::array<double, zone_length> all{};
  for (std::size_t first = 0; first < counts.size(); first += zone_length) {
    add_harmonics(&counts[first], 1, highest_harmonic, zones);
    std::transform(all.begin(), all.end(), &counts[first], all.begin(), std::plus{});
  }
  // The whole beam shows a slight ellipse better than its zones do. Its first harmonic is nil.
  ZonePower whole;
  add_harmonics(all.data(), 2, 2, whole);
  return std::max(beyond_noise(zones, 4), beyond_noise(whole, 0));
}

}  // namespace hornbeam::space_charge
