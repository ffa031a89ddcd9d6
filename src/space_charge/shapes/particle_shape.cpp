#include "space_charge/shapes/particle_shape.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/kinematics.hpp"
#include "space_charge/beam_frame.hpp"
#include "space_charge/shapes/block_sums.hpp"
#include "space_charge/shapes/cuts.hpp"
#include "space_charge/shapes/layer_edge.hpp"

namespace hornbeam::space_charge {
namespace {

// Each semi-axis is the rms size times the cube root of this over the particle count. Fitted on the LCLS gun.
constexpr double overlap = 40;
// The density jumps at a cathode and piles up in front of it, so a shape is thinner there. Fitted likewise.
constexpr double flattening_in_layer = 0.1;
// The current of a diode hangs on the charge right at the cathode, so there it is no thicker than this share
// of the gap. Thinner shapes changed that current no further.
constexpr double thickest_in_gap = 3e-4;
// In a layer it is also wider, which steadies the count of the charge ahead. Chosen on the limit of a short
// pulse.
constexpr double widening_in_layer = 1.5;
// A part is wholly a layer once its shape is this many times as wide as it is thick.
constexpr double flatness_of_layer = 4;
// At a layer's edge a shape shrinks until its own image has half the layer's field, as any slice's has. That
// radius is this many rms sizes over the root of the particle count: the root of 6.
constexpr double least_radius_in_layer = 2.45;
// These keep the fields of lines and sheets finite: a width over the length, and a thickness over the width.
constexpr double thinnest_line = 1e-6;
constexpr double thinnest_sheet = 1e-4;
// Two sizes that differ by less than this factor are averaged, since a spheroid's field is cheaper.
constexpr double flat_beam_ratio = 2.5;

struct PartMeasure {
  Vec3 centre;
  Vec3 momentum;
  PointSums at_rest;  ///< about the centre, weighted by charge
};

std::vector<PartMeasure> measure_parts(const Charges& charges, const Parts& parts, Communicator& ranks) {
  const auto size_of = [&](std::size_t part) { return parts.members(part).size(); };
  const auto merge = [](auto& sums, const auto& more) { sums += more; };
  const std::vector<MeanSums> means = sum_groups<MeanSums>(
      parts.size(), size_of,
      [&](std::size_t part, std::size_t k, MeanSums& sums) {
        const std::size_t i = parts.members(part)[k];
        sums.add(charges.position.get(i), charges.momentum.get(i), charges.charge[i]);
      },
      merge, ranks);
  std::vector<PartMeasure> measures(parts.size());
  for (std::size_t part = 0; part < parts.size(); ++part) {
    measures[part] = {means[part].position / means[part].weight, means[part].momentum / means[part].weight};
  }
  const std::vector<PointSums> at_rest = sum_groups<PointSums>(
      parts.size(), size_of,
      [&](std::size_t part, std::size_t k, PointSums& sums) {
        const std::size_t i = parts.members(part)[k];
        sums += {stretched(charges.position.get(i) - measures[part].centre, measures[part].momentum),
                 std::abs(charges.charge[i])};
      },
      merge, ranks);
  for (std::size_t part = 0; part < parts.size(); ++part) {
    measures[part].at_rest = at_rest[part];
  }
  return measures;
}

/// Rises from 0 at `start` to 1 at `end`. A shape that jumped would jolt the force.
double ramp(double value, double start, double end) {
  return std::clamp((value - start) / (end - start), 0.0, 1.0);
}

/// The logarithms of the longest semi-axis over the middle one, and of that over the shortest.
struct Proportions {
  double length = 0;
  double flatness = 0;
};

/// Those of the cheapest shape that serves in place of one with `share` of the part's sizes.
Proportions simplify(Proportions p, double share) {
  // A sphere of the same volume blurs the thinnest direction more. It serves while that blur is small, by a
  // standard that tightens as the particle count grows, so that results still converge.
  const double allowed_blur = std::log(std::max(1.2, 0.55 / std::sqrt(share)));
  const double kept = ramp((p.length + 2 * p.flatness) / 3, allowed_blur, allowed_blur + 0.3);
  double& smaller = p.length < p.flatness ? p.length : p.flatness;
  double& larger = p.length < p.flatness ? p.flatness : p.length;
  const double averaged = smaller * (1 - ramp(std::exp(smaller), flat_beam_ratio, 1.5 * flat_beam_ratio));
  smaller -= averaged;
  larger += averaged / 2;
  return {kept * p.length, kept * p.flatness};
}

ShapeKind kind_of(const Proportions& p) {
  if (p.length > 0) {
    return p.flatness > 0 ? ShapeKind::ellipsoid : ShapeKind::rod;
  }
  return p.flatness > 0 ? ShapeKind::disc : ShapeKind::sphere;
}

struct FittedShape {
  ParticleShape shape;
  double least_sharpening = 1;
};

std::optional<FittedShape> fit_shape(const PartMeasure& part, bool with_cathode, double gap) {
  auto [axes, sizes] = principal_axes(part.at_rest.covariance());
  if (!(sizes.x > 1e-14 * lorentz_factor(part.momentum) * norm(part.centre))) {  // more than rounding
    return std::nullopt;
  }
  axes.origin = part.centre;
  const double count = part.at_rest.effective_count();
  // A row of particles across the motion is as wide as they are apart. Along it, a beam can be far thinner
  // than that.
  const Vec3 slant = cross(axes.x_axis, beam_axes(part.momentum).z_axis);
  const double width = sizes.x * std::max(thinnest_line, dot(slant, slant) / count);
  sizes = {sizes.x, std::max(sizes.y, width),
           std::max({sizes.z, width - sizes.y, thinnest_line * sizes.x, thinnest_sheet * sizes.y})};
  const double share = std::cbrt(overlap / std::max(count, overlap));
  const Proportions p = simplify({std::log(sizes.x / sizes.y), std::log(sizes.y / sizes.z)}, share);
  const double middle = share * std::cbrt(sizes.x * sizes.y * sizes.z * std::exp(p.flatness - p.length));

  // How nearly the part is a thin layer that faces the cathode, from 0 to 1.
  const double layer = with_cathode ? ramp(p.flatness, 0, std::log(flatness_of_layer)) *
                                          ramp(std::abs(axes.z_axis.z), 0.7, 0.9)
                                    : 0;
  const double widening = std::pow(widening_in_layer, layer);
  const double flattening =
      std::min(flattening_in_layer,
               thickest_in_gap * gap * lorentz_factor(part.momentum) / (middle * std::exp(-p.flatness)));
  const double least_sharpening =
      std::min(1.0, least_radius_in_layer / std::sqrt(count) / (share * widening));
  return FittedShape{{kind_of(p), part.momentum, axes,
                      middle * Vec3{widening * std::exp(p.length), widening,
                                    std::pow(flattening, layer) * std::exp(-p.flatness)}},
                     std::pow(least_sharpening, layer)};
}

}  // namespace

LocalShapes choose_shapes(const Charges& charges, bool with_cathode, Communicator& ranks, double gap) {
  LocalShapes shapes{find_parts(charges, with_cathode, ranks)};
  std::vector<std::optional<FittedShape>> fits;
  for (const PartMeasure& part : measure_parts(charges, shapes.parts, ranks)) {
    // The first few from a cathode stay points, since a shape that is small by chance would cling to its
    // image.
    const bool are_strays =
        (with_cathode || shapes.parts.size() > 1) && part.at_rest.count() < fewest_for_covariance;
    fits.push_back(are_strays ? std::nullopt : fit_shape(part, with_cathode, gap));
  }
  const auto first = std::ranges::find_if(fits, [](const auto& fit) { return fit.has_value(); });
  if (first == fits.end()) {
    return {};
  }
  // A part without a shape of its own takes that of the one before it, which is nearby.
  std::vector<double> least_sharpening;
  FittedShape latest = first->value_or(FittedShape{});
  for (const std::optional<FittedShape>& fit : fits) {
    latest = fit.value_or(FittedShape{latest.shape});
    shapes.of_part.push_back(latest.shape);
    least_sharpening.push_back(latest.least_sharpening);
  }
  shapes.sharpening = sharpen_edges(charges, shapes, least_sharpening, ranks);
  return shapes;
}

}  // namespace hornbeam::space_charge
