#include "beam/profile.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "core/constants.hpp"

namespace hornbeam {
namespace {

// With this many intervals, a curve's rms width is right to 2e-6.
constexpr int curve_intervals = 4096;

struct Curve {
  std::vector<double> nodes;
  std::vector<double> density;

  template <class Density>
  void append(double from, double to, int intervals, const Density& density_at) {
    for (int i = 0; from < to && i <= intervals; ++i) {
      nodes.push_back(std::lerp(from, to, static_cast<double>(i) / intervals));
      density.push_back(density_at(nodes.back()));
    }
  }
};

}  // namespace

Profile::Profile(std::vector<double> nodes, std::vector<double> density)
    : nodes_(std::move(nodes)), density_(std::move(density)), area_{0} {
  double moment = 0;
  for (std::size_t i = 1; i < nodes_.size(); ++i) {
    const double width = nodes_[i] - nodes_[i - 1];
    const double area = width * (density_[i - 1] + density_[i]) / 2;
    area_.push_back(area_.back() + area);
    moment += nodes_[i - 1] * area + width * width * (density_[i - 1] + 2 * density_[i]) / 6;
  }
  mean_ = moment / area_.back();
  if (!(area_.back() > 0) || !std::isfinite(mean_)) {
    throw std::domain_error("the distribution is empty or not finite");
  }
  for (std::uint32_t node = 1; guide_.size() < nodes_.size();) {
    if (area_[node] <
        area_.back() * static_cast<double>(guide_.size()) / static_cast<double>(nodes_.size())) {
      ++node;
    } else {
      guide_.push_back(node);
    }
  }
}

Profile Profile::uniform(double min, double max) { return {{min, max}, {1, 1}}; }

Profile Profile::gaussian(double centre, double sigma, double min, double max) {
  Curve curve;
  curve.append(std::max(min, centre - gaussian_reach * sigma), std::min(max, centre + gaussian_reach * sigma),
               curve_intervals, [&](double x) { return std::exp(-std::pow((x - centre) / sigma, 2) / 2); });
  return {std::move(curve.nodes), std::move(curve.density)};
}

Profile Profile::flat_top(double centre, double flat, double rise, double fall) {
  const double start = centre - flat / 2;
  const double end = centre + flat / 2;
  const auto edge = [](double depth) { return (1 + std::cos(constants::pi * depth)) / 2; };
  Curve curve;
  curve.append(start - rise, start, curve_intervals, [&](double x) { return edge((start - x) / rise); });
  curve.append(start, end, 1, [](double) { return 1.0; });
  curve.append(end, end + fall, curve_intervals, [&](double x) { return edge((x - end) / fall); });
  return {std::move(curve.nodes), std::move(curve.density)};
}

Profile Profile::radial() const {
  if (!has_spread()) {
    return *this;
  }
  Curve curve;
  const double span = nodes_.back() - std::max(nodes_.front(), 0.0);
  for (std::size_t i = 1; i < nodes_.size(); ++i) {
    const double from = std::max(nodes_[i - 1], 0.0);
    if (from >= nodes_[i]) {
      continue;
    }
    // r times the density is a parabola, so long intervals are divided.
    const int intervals = 1 + static_cast<int>(curve_intervals * (nodes_[i] - from) / span);
    curve.append(from, nodes_[i], intervals, [&](double r) {
      return r * std::lerp(density_[i - 1], density_[i], (r - nodes_[i - 1]) / (nodes_[i] - nodes_[i - 1]));
    });
  }
  return {std::move(curve.nodes), std::move(curve.density)};
}

double Profile::quantile(double fraction) const {
  if (!has_spread()) {
    return mean_;
  }
  const double target = fraction * area_.back();
  std::size_t i = guide_[static_cast<std::size_t>(fraction * (static_cast<double>(guide_.size()) - 1))];
  while (area_[i] < target) {
    ++i;
  }
  const double share = (target - area_[i - 1]) / (area_[i] - area_[i - 1]);
  // The root of the interval's quadratic, in the form that also holds where the density is flat.
  const double left = density_[i - 1] / (density_[i - 1] + density_[i]);
  const double right = 1 - left;
  const double depth = share / (left + std::sqrt((1 - share) * left * left + share * right * right));
  return std::min(nodes_[i], nodes_[i - 1] + depth * (nodes_[i] - nodes_[i - 1]));
}

}  // namespace hornbeam
