#include "tracking/collective/finest_detail.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <complex>
#include <numbers>
#include <utility>
#include <vector>

#include "core/lane_loops.hpp"
#include "tracking/collective/line_grid.hpp"

namespace hornbeam {
namespace {

/// Detail stands out where the density is this many times rougher than shot noise, whose own roughness
/// scatters by about a quarter.
constexpr double significant_roughness = 4;
/// A ripple of one wavelength stands out sooner: where its power is this many times that of the noise, which
/// one in 1e9 wavenumbers reaches by chance. Evenly spaced particles are no ripple.
constexpr double significant_power = 20;
constexpr double fewest_in_ripple = 8;  // particles in a period
constexpr double widest_detail = 0.4;   // rms lengths, for bunches of very few particles
constexpr double least_detail = 1e-10;  // m; a shorter bunch is a point
/// Coincident particles, as of a beam that was mirrored or made of slices, count as one. Fewer such lumps
/// than this are taken for what they are.
constexpr double fewest_lumps = 16;

/// The density after a Gaussian filter.
struct Scale {
  double width = 0;  ///< m
  /// The integral of its second derivative squared, over that for a unit charge at one point, C^2. Shot noise
  /// gives the sum of the weights squared.
  double roughness = 0;
};

/// Adds half a cell squared to the variance, and a node at each end.
void smooth_binomially(std::vector<double>& nodes) {
  nodes.resize(nodes.size() + 2);
  for (std::size_t k = nodes.size() - 1; k > 1; --k) {
    nodes[k] = (nodes[k] + 2 * nodes[k - 1] + nodes[k - 2]) / 4;
  }
  nodes[1] = (nodes[1] + 2 * nodes[0]) / 4;
  nodes[0] /= 4;
}

/// From two cells up to `widest`, an octave apart.
std::vector<Scale> scales_of(std::vector<double> nodes, double cell, double widest) {
  constexpr double linear_variance = 1.0 / 6;  // cells^2, of the deposit and of a second difference
  std::vector<Scale> scales;
  for (double variance = linear_variance; scales.size() < 2 || scales.back().width < widest; cell *= 2) {
    for (int pass = 0; pass < 6; ++pass) {
      smooth_binomially(nodes);
      variance += 0.5;
    }
    double sum = 0;
    for (std::size_t k = 1; k + 1 < nodes.size(); ++k) {
      sum += std::pow(nodes[k - 1] - 2 * nodes[k] + nodes[k + 1], 2);
    }
    const double width = std::sqrt(variance + linear_variance);
    scales.push_back({width * cell, sum * std::pow(width, 5) * 8 / (3 * std::numbers::inv_sqrtpi)});
    for (std::size_t k = 0; 2 * k < nodes.size(); ++k) {
      nodes[k] = 2 * nodes[2 * k];
    }
    nodes.resize((nodes.size() + 1) / 2);
    variance /= 4;
  }
  return scales;
}

/// The first width at which the roughness rises to `level`. Between scales it follows a power law.
double first_width_above(double level, const std::vector<Scale>& scales) {
  const auto above =
      std::ranges::find_if(scales, [&](const Scale& scale) { return scale.roughness > level; });
  if (above == scales.end() || above == scales.begin()) {
    return above == scales.end() ? HUGE_VAL : above->width;
  }
  const Scale& below = above[-1];
  const double lower = std::max(below.roughness, above->roughness / 32);  // no density is smoother
  return below.width *
         std::pow(above->width / below.width, std::log(level / lower) / std::log(above->roughness / lower));
}

/// Cooley and Tukey's method, for a power of two. FFTW is optional, and this is a small part of a solve.
void transform_in_place(std::vector<std::complex<double>>& values) {
  std::vector<std::complex<double>> next(values.size());
  const std::size_t half = values.size() / 2;
  for (std::size_t stride = half; stride > 0; stride /= 2) {
    const std::complex<double> turn =
        std::polar(1.0, -std::numbers::pi * static_cast<double>(stride) / static_cast<double>(half));
    std::complex<double> factor = 1;
    for (std::size_t first = 0; first < half; first += stride, factor *= turn) {
      for (std::size_t k = first; k < first + stride; ++k) {
        const std::complex<double> odd = factor * values[first + k + stride];
        next[k] = values[first + k] + odd;
        next[k + half] = values[first + k] - odd;
      }
    }
    std::swap(values, next);
  }
}

/// The largest wavenumber up to `most` at which the power of `nodes` exceeds `level`, 1/m.
double last_spectral_line(const std::vector<double>& nodes, double cell, double level, double most) {
  std::vector<std::complex<double>> spectrum(nodes.begin(), nodes.end());
  spectrum.resize(std::bit_ceil(nodes.size()));
  transform_in_place(spectrum);
  const double spacing = 2 * std::numbers::pi / (cell * static_cast<double>(spectrum.size()));
  auto line = static_cast<std::size_t>(std::min(most, 1 / cell) / spacing);
  while (line > 0 && std::norm(spectrum[line]) <= level) {
    --line;
  }
  return spacing * static_cast<double>(line);
}

HORNBEAM_LANE_LOOPS std::array<double, 3> sum_moments(std::span<const double> places,
                                                      std::span<const double> weights) {
  return lane_sums<3>(0, places.size(), [&](std::size_t i) {
    return std::array{weights[i], weights[i] * weights[i], weights[i] * places[i] * places[i]};
  });
}

}  // namespace

LineShape measure_line(std::span<const double> places, std::span<const double> weights, Communicator& ranks) {
  const auto [low, high] = range_of(places);
  const auto [charge, shot_noise, second_moment] = ranks.sum(sum_moments(places, weights));
  LineShape shape{ranks.min(low), ranks.max(high), std::max(least_detail, std::sqrt(second_moment / charge))};
  const double widest = widest_detail * shape.rms_length;
  std::vector<Scale> scales;
  std::vector<double> nodes;
  double cell = 0;
  double noise = shot_noise;
  const auto is_fine_enough = [&] { return scales.front().roughness <= significant_roughness * noise; };
  for (const double cells : {2048.0, most_cells_of_a_line}) {
    cell = std::max((shape.high - shape.low) / cells, least_detail / 2);
    const LineGrid grid = LineGrid::around(shape.low, shape.high, cell);
    nodes = grid.deposit(places, [&](std::size_t i) { return weights[i]; }, ranks);
    scales = scales_of(nodes, cell, widest);
    if (is_fine_enough()) {
      break;
    }
  }
  if (!is_fine_enough() && fewest_lumps * scales.front().roughness < charge * charge) {
    noise = scales.front().roughness;
  }
  shape.is_resolved = is_fine_enough() || scales.front().width < 2 * least_detail;
  shape.finest_detail = std::min(widest, first_width_above(significant_roughness * noise, scales));
  shape.nodes = std::move(nodes);
  shape.cell = cell;
  shape.charge = charge;
  shape.noise = noise;
  return shape;
}

// To follow such a ripple would also follow the noise that a chicane has amplified, and amplify it further.
double LineShape::hidden_ripple() const {
  const double periods = charge * charge / noise / fewest_in_ripple;  // in the bunch, if it were flat
  const double ripple = last_spectral_line(nodes, cell, significant_power * noise,
                                           2 * std::numbers::pi * periods / (std::sqrt(12) * rms_length));
  return ripple * finest_detail > 1.5 ? 2 * std::numbers::pi / ripple : 0;
}

}  // namespace hornbeam
