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

Profile Profile::flat_top(double centre, double flat, double rise, double fall, Edges edges) {
  const double start = centre - flat / 2;
  const double end = centre + flat / 2;
  const auto edge = [edges](double depth) {
    return edges == Edges::linear ? std::max(1 - depth, 0.0) : (1 + std::cos(constants::pi * depth)) / 2;
  };
  Curve curve;
  curve.append(start - rise, start, curve_intervals, [&](double x) { return edge((start - x) / rise); });
  curve.append(start, end, 1, [](double) { return 1.0; });
  curve.append(end, end + fall, curve_intervals, [&](double x) { return edge((x - end) / fall); });
  return {std::move(curve.nodes), std::move(curve.density)};
}

Profile Profile::plateau(double centre, double width, double rise) {
  const double reach = 9 * rise;  // where an edge is within 1e-15 of its limit
  const double inner = std::max(width / 2 - reach, 0.0);
  const double outer = width / 2 + reach;
  const auto density = [&](double x) {
    return 1 / (1 + std::exp(4 * (std::abs(x - centre) - width / 2) / rise));
  };
  Curve curve;
  curve.append(centre - outer, centre - inner, curve_intervals, density);
  curve.append(centre + inner, centre + outer, curve_intervals, density);
  return curve.nodes.empty() ? uniform(centre - outer, centre + outer)
                             : Profile(std::move(curve.nodes), std::move(curve.density));
}

Profile Profile::parabola(double centre, double width) {
  Curve curve;
  curve.append(centre - width / 2, centre + width / 2, curve_intervals,
               [&](double x) { return std::max(1 - std::pow(2 * (x - centre) / width, 2), 0.0); });
  return {std::move(curve.nodes), std::move(curve.density)};
}

Profile Profile::rayleigh(double min, double scale) {
  constexpr double reach = 6;  // beyond which lies less than 1e-15
  Curve curve;
  curve.append(min, min + reach * scale, curve_intervals, [&](double x) {
    const double s = (x - min) / scale;
    return s * std::exp(-s * s);
  });
  return {std::move(curve.nodes), std::move(curve.density)};
}

double Profile::sigma() const {
  double moment = 0;
  for (std::size_t i = 1; i < nodes_.size(); ++i) {
    const double from = nodes_[i - 1] - mean_;
    const double to = nodes_[i] - mean_;
    const double shared = (from + to) * (from + to);
    moment += (nodes_[i] - nodes_[i - 1]) *
              (density_[i - 1] * (shared + 2 * from * from) + density_[i] * (shared + 2 * to * to)) / 12;
  }
  return has_spread() ? std::sqrt(moment / area_.back()) : 0;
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
