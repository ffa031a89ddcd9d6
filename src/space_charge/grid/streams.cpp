#include "space_charge/grid/streams.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace hornbeam::space_charge {
namespace {

/// The half widths in rapidity up to which one, two and three streams keep the force to about 0.3 %.
constexpr std::array<double, most_streams> widest_band{0.002, 0.1, 0.45};
/// Below this gamma beta across, the currents change the force by less.
constexpr double negligible_current = 0.001;

Band make_band(double middle, double half_width, const ChargeLayout& layout) {
  Band band{.least_boost = 0, .most_boost = HUGE_VALF, .middle_boost = static_cast<float>(std::exp(middle))};
  band.streams += half_width > widest_band[0] ? 1 : 0;
  band.streams += half_width > widest_band[1] ? 1 : 0;
  // Chebyshev's nodes, and Lagrange's polynomials for them.
  const double reach = std::tanh(half_width / 2);
  std::array<double, most_streams + 1> nodes{};
  if (band.streams == 1) {
    band.shares = {{{1, 0, 0}}};
  } else if (band.streams == 2) {
    nodes = {-reach / std::numbers::sqrt2, reach / std::numbers::sqrt2};
    const auto slope = static_cast<float>(0.5 / nodes[1]);
    band.shares = {{{0.5, -slope, 0}, {0.5, slope, 0}}};
  } else {
    nodes = {-reach * std::numbers::sqrt3 / 2, reach * std::numbers::sqrt3 / 2, 0};
    const auto slope = static_cast<float>(0.5 / nodes[1]);
    const float bend = 2 * slope * slope;
    band.shares = {{{0, -slope, bend}, {0, slope, bend}, {1, 0, -2 * bend}}};
  }
  for (std::size_t k = 0; k < nodes.size(); ++k) {
    const double rapidity = middle + 2 * std::atanh(nodes[k]);
    band.sides[0][k] = {rapidity, layout.rapidity()};
    band.sides[1][k] = {-rapidity, layout.rapidity()};
  }
  return band;
}

}  // namespace

Stream::Stream(double rapidity, double frame_rapidity)
    : g(static_cast<float>(std::cosh(rapidity) / std::cosh(frame_rapidity))),
      e(static_cast<float>(std::sinh(rapidity - frame_rapidity))),
      w(static_cast<float>(std::sinh(rapidity) / std::cosh(frame_rapidity))) {}

std::vector<Band> choose_bands(const ChargeLayout& layout, bool one_rest_frame) {
  if (one_rest_frame) {
    return {make_band(layout.rapidity(), 0, layout)};
  }
  const double range = layout.most_rapidity - layout.least_rapidity;
  const double count = std::max(1.0, std::ceil(range / (2 * widest_band.back())));
  std::vector<Band> bands;
  for (std::size_t k = 0; k < static_cast<std::size_t>(count); ++k) {
    const double begin = layout.least_rapidity + static_cast<double>(k) * range / count;
    Band band = make_band(begin + range / count / 2, range / count / 2, layout);
    band.has_currents = layout.transverse_momentum > negligible_current;
    if (k > 0) {
      band.least_boost = bands.back().most_boost = static_cast<float>(std::exp(begin));
    }
    bands.push_back(band);
  }
  return bands;
}

}  // namespace hornbeam::space_charge
