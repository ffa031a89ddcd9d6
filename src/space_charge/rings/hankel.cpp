#include "space_charge/rings/hankel.hpp"

#include <math.h>  // NOLINT(modernize-deprecated-headers): for POSIX's j0 and j1, which are far quicker than std's

#include <algorithm>
#include <array>
#include <mutex>
#include <optional>

#include "core/constants.hpp"
#include "core/lane_loops.hpp"

namespace hornbeam::space_charge {
namespace {

constexpr std::array<std::size_t, 11> ring_counts{24, 32, 48, 64, 80, 96, 128, 192, 256, 384, most_rings};
/// The filter is exp(-(k / this)^4), and the rule ends where that is 2e-4.
constexpr double filter_wavenumber = 1.2;
constexpr double highest_wavenumber = 1.7 * filter_wavenumber;
/// The trapezoidal rule in ln k errs by exp(-pi^2 / this).
constexpr double logarithmic_spacing = 0.8;
/// Wavenumbers below this over the length add less than 1e-4 to the field.
constexpr double least_phase = 0.01;
constexpr double longest_in_rings = 1e9;

/// The nth zero of J0 by McMahon's series, which also serves between whole n.
double near_zero_of_j0(double n) {
  const double b = (n - 0.25) * constants::pi;
  return b + 1 / (8 * b) - 31 / (384 * b * b * b);
}

/// In even steps of s, it grows by one at first and by `stride` in the end.
struct ModeNumber {
  ModeNumber(double s, double stride) {
    constexpr double exact_modes = 14;
    const double x = logarithmic_spacing * (s - exact_modes) - std::log(stride);
    value = s + (stride - 1) / logarithmic_spacing * (std::max(x, 0.0) + std::log1p(std::exp(-std::abs(x))));
    step = 1 + (stride - 1) / (1 + std::exp(-x));
  }

  double value;
  double step;
};

double spacing_of_wavenumbers(std::size_t rings) {
  return 2 * constants::pi / (2.2 * static_cast<double>(rings) + 12);
}

}  // namespace

// k = scale ln(1 + exp(s)), with even steps in s.
HankelRule::HankelRule(std::size_t ring_count) : rings(ring_count) {
  const double spacing = spacing_of_wavenumbers(rings);
  const double scale = spacing / logarithmic_spacing;
  for (double s = highest_wavenumber / scale;
       wavenumbers.empty() || wavenumbers.back() > least_phase / longest_in_rings ||
       wavenumbers.size() % together != 0;
       s -= logarithmic_spacing) {
    add_wavenumber(scale * std::log1p(std::exp(s)), spacing / (1 + std::exp(-s)));
  }
  tabulate_bessel();
}

// The modes of a pipe that is far wider than the beam lie closer together than need be. Their sum is then an
// integral but for the lowest, and the rule goes over smoothly to the spacing of open space.
HankelRule::HankelRule(std::size_t ring_count, double pipe_radius) : rings(ring_count) {
  const double stride = std::max(1.0, spacing_of_wavenumbers(rings) * pipe_radius / constants::pi);
  for (double s = 1;
       wavenumbers.empty() || wavenumbers.back() < highest_wavenumber || wavenumbers.size() % together != 0;
       ++s) {
    const ModeNumber mode(s, stride);
    double zero = near_zero_of_j0(mode.value);
    double slope = constants::pi * (1 - 1 / (8 * zero * zero));  // by the mode's number
    if (s < 4) {                                                 // where the series is rough
      zero += j0(zero) / j1(zero);
      slope = 2 / (zero * j1(zero) * j1(zero));
    }
    add_wavenumber(zero / pipe_radius, slope * mode.step / pipe_radius);
  }
  std::ranges::reverse(wavenumbers);
  std::ranges::reverse(weights);
  tabulate_bessel();
}

void HankelRule::add_wavenumber(double k, double step) {
  // Linear weighting, there and back, smooths as exp(-k^2 / 6) does. That is undone.
  const double filter = std::exp(k * k / 6 - std::pow(k / filter_wavenumber, 4));
  wavenumbers.push_back(static_cast<float>(k));
  weights.push_back(static_cast<float>(filter * step));
}

void HankelRule::tabulate_bessel() {
  for (std::size_t ring = 0; ring < rings; ++ring) {
    for (const double k : wavenumbers) {
      const auto scalar = static_cast<float>(j0(k * static_cast<double>(ring)));
      const auto vector = static_cast<float>(j1(k * static_cast<double>(ring)));
      bessel.push_back({{scalar, scalar, scalar, scalar, vector, vector, vector, vector}});
    }
  }
}

std::size_t HankelRule::count_for(double length) const {
  const double least = least_phase / std::max(length, static_cast<double>(rings));
  const auto needed =
      static_cast<std::size_t>(std::ranges::count_if(wavenumbers, [&](float k) { return k > least; }));
  return (needed + together - 1) / together * together;
}

const HankelRule& hankel_rule(std::size_t rings) {
  static std::array<std::optional<HankelRule>, ring_counts.size()> rules;
  static std::array<std::once_flag, ring_counts.size()> made;
  const auto size =
      static_cast<std::size_t>(std::ranges::lower_bound(ring_counts, rings) - ring_counts.begin());
  std::call_once(made.at(size), [size] { rules[size].emplace(ring_counts[size]); });
  return *rules[size];  // NOLINT(bugprone-unchecked-optional-access)
}

HORNBEAM_LANE_LOOPS void to_wavenumbers(const HankelRule& rule, std::size_t count, const GridNode* rings,
                                        GridNode* spectrum) {
  std::size_t filled = rule.rings;
  while (filled > 0 && rings[filled - 1][source_slot::count] == 0) {
    --filled;
  }
  for (std::size_t first = 0; first < count; first += HankelRule::together) {
    std::array<GridNode, HankelRule::together> sums{};
    for (std::size_t ring = 0; ring < filled; ++ring) {
      const GridNode* const bessel = &rule.bessel[ring * rule.wavenumbers.size() + first];
#pragma GCC unroll 8
      for (std::size_t k = 0; k < sums.size(); ++k) {
        sums[k].add(rings[ring], bessel[k]);
      }
    }
    std::ranges::copy(sums, spectrum + first);
  }
}

HORNBEAM_LANE_LOOPS void add_to_rings(const HankelRule& rule, std::size_t count, const GridNode* spectrum,
                                      GridNode* rings) {
  for (std::size_t first = 0; first < rule.rings; first += HankelRule::together) {
    std::array<GridNode, HankelRule::together> sums;
    std::copy_n(rings + first, sums.size(), sums.begin());
    for (std::size_t k = 0; k < count; ++k) {
#pragma GCC unroll 8
      for (std::size_t ring = 0; ring < sums.size(); ++ring) {
        sums[ring].add(spectrum[k], rule.bessel[(first + ring) * rule.wavenumbers.size() + k]);
      }
    }
    std::ranges::copy(sums, rings + first);
  }
}

}  // namespace hornbeam::space_charge
