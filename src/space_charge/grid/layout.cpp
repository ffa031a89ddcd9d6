#include "space_charge/grid/layout.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <functional>

#include "core/kinematics.hpp"
#include "core/lane_loops.hpp"
#include "core/parallel/blocks.hpp"
#include "core/sampling.hpp"
#include "space_charge/charge_summary.hpp"
#include "space_charge/problem.hpp"

namespace hornbeam::space_charge {
namespace {

/// The cells follow the sample, and a lost particle changes it. With fewer, a laminar beam's emittance would
/// then jump by a per cent.
constexpr std::size_t least_sample = 2800;
constexpr std::size_t sample_of_pulse = 700;
constexpr std::size_t most_pulses_sampled = 32;
constexpr std::size_t fewest_for_grid = 32;
constexpr std::size_t particles_per_sum = 8192;
/// Images are left out once they change the force by less than this.
constexpr double negligible_image_share = 3e-4;
/// From this gamma beta on, the direction of motion is more than noise.
constexpr double directed_momentum = 0.3;

/// Sums over the magnitudes of the charges: of 1, of the charge itself, and of the offset and the momentum.
/// Then the number of charges, and a sum that is huge or NaN if any value is.
using FirstSums = std::array<double, 10>;

HORNBEAM_LANE_LOOPS FirstSums sum_charges(const Charges& charges, Vec3 origin, std::size_t first,
                                          std::size_t last) {
  return lane_sums<10>(first, last, [&](std::size_t i) {
    const double q = std::abs(charges.charge[i]);
    const Vec3 r = charges.position.get(i) - origin;
    const Vec3 u = charges.momentum.get(i);
    return std::array{q,       q * q,   q * r.x, q * r.y,           q * r.z,
                      q * u.x, q * u.y, q * u.z, q > 0 ? 1.0 : 0.0, dot(r, r) + dot(u, u) + q * q};
  });
}

FirstSums sum_all_charges(const Charges& charges, const Vec3& origin, Communicator& ranks) {
  FirstSums sums{};
  for (const FirstSums& block : map_blocks(charges.size(), particles_per_sum, [&](auto first, auto last) {
         return sum_charges(charges, origin, first, last);
       })) {
    std::ranges::transform(sums, block, sums.begin(), std::plus{});
  }
  return ranks.sum(sums);
}

/// The least and the greatest X, Y, Z and gamma beta along Z, and the greatest squared radius.
struct Extremes {
  std::array<double, 4> low{HUGE_VAL, HUGE_VAL, HUGE_VAL, HUGE_VAL};
  std::array<double, 5> high{-HUGE_VAL, -HUGE_VAL, -HUGE_VAL, -HUGE_VAL, 0};
  double heat = 0;  ///< the sum of the charge times the squared gamma beta across Z

  void include(const Extremes& other) {
    std::ranges::transform(low, other.low, low.begin(), [](double a, double b) { return std::min(a, b); });
    std::ranges::transform(high, other.high, high.begin(), [](double a, double b) { return std::max(a, b); });
    heat += other.heat;
  }
};

HORNBEAM_LANE_LOOPS Extremes find_extremes(const Charges& charges, const ChargeLayout& layout,
                                           std::size_t first, std::size_t last) {
  std::array<BlockLanes, 4> low;
  std::array<BlockLanes, 5> high;
  BlockLanes heat{};
  std::ranges::for_each(low, [](BlockLanes& lanes) { lanes.fill(HUGE_VALF); });
  std::ranges::for_each(high, [](BlockLanes& lanes) { lanes.fill(-HUGE_VALF); });
  for (FrameBlock block; first < last; first += particles_in_block) {
    load_block(charges, layout, first, block);
    for (std::size_t i = 0; i < block.count; ++i) {
      const std::array values{block.x[i], block.y[i], block.z[i], block.uz[i]};
#pragma GCC unroll 4
      for (std::size_t k = 0; k < values.size(); ++k) {
        low[k][i] = lesser(values[k], low[k][i]);
        high[k][i] = greater(values[k], high[k][i]);
      }
      high[4][i] = greater(block.x[i] * block.x[i] + block.y[i] * block.y[i], high[4][i]);
      heat[i] += std::abs(block.charge[i]) * (block.ux[i] * block.ux[i] + block.uy[i] * block.uy[i]);
    }
  }
  Extremes extremes{.heat = fold_by_halves(heat)};
  std::ranges::transform(low, extremes.low.begin(),
                         [&](const auto& lanes) { return fold_by_halves(lanes, lesser); });
  std::ranges::transform(high, extremes.high.begin(),
                         [&](const auto& lanes) { return fold_by_halves(lanes, greater); });
  return extremes;
}

/// An image is gamma times twice the distance away in the rest frame. It pulls along Z as the square of the
/// size over that, and across as the cube, but without the cancellation that the beam's own force has.
bool images_count(const Charges& sample, double plane_z, const Vec3& centre, const Vec3& momentum) {
  double size = 0;
  double nearest = HUGE_VAL;
  for (std::size_t i = 0; i < sample.size(); ++i) {
    const Vec3 offset = stretched(sample.position.get(i) - centre, momentum);
    size += dot(offset, offset) / static_cast<double>(sample.size());
    nearest = std::min(nearest, std::abs(sample.position.z[i] - plane_z));
  }
  const double gamma = lorentz_factor(momentum);
  const double ratio = std::sqrt(size) / (2 * std::hypot(1, momentum.z) * nearest);
  return !(nearest > 0 && ratio * ratio * (1 + 2 * gamma * gamma * ratio) < negligible_image_share);
}

/// A gap is a space between neighbours that is far wider than those of a dozen on both sides of it together.
std::vector<std::size_t> find_bunch_ends(const std::vector<double>& depths) {
  constexpr std::size_t dozen = 12;
  std::vector<std::size_t> ends;
  for (std::size_t k = dozen; k + 1 + dozen < depths.size(); ++k) {
    if (depths[k + 1] - depths[k] > 0.8 * (depths[k + 1 + dozen] - depths[k - dozen])) {
      ends.push_back(k + 1);
    }
  }
  ends.push_back(depths.size());
  return ends;
}

void describe_sample(const Charges& sample, const BeamOutlook& outlook, ChargeLayout& layout) {
  for (std::size_t i = 0; i < sample.size(); ++i) {
    layout.sample.push_back(layout.frame.position(sample.position.get(i)));
  }
  std::ranges::sort(layout.sample, {}, &Vec3::z);
  layout.depths.resize(sample.size());
  std::ranges::transform(layout.sample, layout.depths.begin(), &Vec3::z);
  layout.bunch_ends = find_bunch_ends(layout.depths);
  layout.count_in_bunch = static_cast<double>(std::max(outlook.count, layout.charged)) /
                          static_cast<double>(std::max(outlook.pulses, layout.bunches()));
}

}  // namespace

Charges thin_out_charges(const Charges& charges, std::size_t count, Communicator& ranks) {
  // A power of two changes seldom, so that the same particles are picked while more appear.
  const std::size_t stride = std::bit_floor(std::max<std::size_t>(1, ranks.sum(charges.size()) / count));
  const std::size_t strata = (charges.size() + stride - 1) / stride;
  std::vector<std::array<double, 7>> rows;
  rows.reserve(strata);
  for (std::size_t stratum = 0; stratum < strata; ++stratum) {
    const std::size_t i = stratum * stride + place_in_stratum(stratum, stride);
    if (i < charges.size() && charges.charge[i] != 0) {
      const auto [x, y, z] = charges.position.get(i);
      const auto [ux, uy, uz] = charges.momentum.get(i);
      rows.push_back({x, y, z, ux, uy, uz, charges.charge[i]});
    }
  }
  Charges thinned;
  for (const auto& [x, y, z, ux, uy, uz, charge] : ranks.concatenate(rows)) {
    thinned.position.push_back({x, y, z});
    thinned.momentum.push_back({ux, uy, uz});
    thinned.charge.push_back(charge);
  }
  return thinned;
}

double effective_length(std::span<const double> ascending) {
  const std::size_t span = std::max<std::size_t>(1, ascending.size() / 16);
  const double least = 1e-6 * (ascending.back() - ascending.front());
  double density = 0;
  for (std::size_t k = 0; k + span < ascending.size(); ++k) {
    density += static_cast<double>(span) / std::max(least, ascending[k + span] - ascending[k]);
  }
  return least > 0 ? static_cast<double>(ascending.size() * ascending.size()) / density : 0;
}

ChargeLayout measure_layout(const Charges& charges, std::optional<double> cathode_z, const Walls& walls,
                            const BeamOutlook& outlook, Communicator& ranks) {
  if (charges.position.size() != charges.size() || charges.momentum.size() != charges.size()) {
    summarise_charges(charges, ranks);  // which says what is wrong
  }
  const Charges sample = thin_out_charges(
      charges, std::max(least_sample, sample_of_pulse * std::min(outlook.pulses, most_pulses_sampled)),
      ranks);
  const Vec3 origin = sample.size() > 0 ? sample.position.get(0) : Vec3{};
  const auto [gross, squares, x, y, z, ux, uy, uz, charged, magnitude] =
      sum_all_charges(charges, origin, ranks);
  if (!(magnitude + dot(origin, origin) < 1e29)) {
    summarise_charges(charges, ranks);
  }
  if (sample.size() < fewest_for_grid) {
    return {};
  }
  const Vec3 centre = origin + Vec3{x, y, z} / gross;
  const Vec3 momentum = Vec3{ux, uy, uz} / gross;
  const auto counts = [&](std::optional<double> plane) {
    return plane && images_count(sample, *plane, centre, momentum);
  };
  const bool has_images = counts(cathode_z) || counts(walls.anode_z);
  ChargeLayout layout{.charged = static_cast<std::size_t>(charged),
                      .mean_charge = 1 / charged,
                      .squared_charges = squares / (gross * gross)};
  layout.axes = has_images || walls.pipe_radius      ? Frame{}
                : norm(momentum) > directed_momentum ? axes_along(momentum)
                                                     : beam_axes(momentum);
  layout.axes.origin = centre;
  std::vector<double> distances(sample.size());
  for (std::size_t i = 0; i < sample.size(); ++i) {
    distances[i] = norm(stretched(sample.position.get(i) - centre, momentum));
  }
  const double unit = median(distances);
  if (!(unit > 1e-14 * lorentz_factor(momentum) * norm(centre))) {
    return {};
  }
  layout.frame = BeamFrame(layout.axes, std::max(0.0, dot(momentum, layout.axes.z_axis)), unit, gross);
  const auto depth_of = [&](std::optional<double> plane) {
    return has_images && plane ? std::optional(layout.frame.position({centre.x, centre.y, *plane}).z)
                               : std::nullopt;
  };
  layout.cathode = depth_of(cathode_z);
  layout.anode = depth_of(walls.anode_z);
  if (walls.pipe_radius) {
    layout.pipe = *walls.pipe_radius / unit;
  }
  describe_sample(sample, outlook, layout);

  Extremes all;
  for (const Extremes& block : map_blocks(charges.size(), particles_per_sum, [&](auto first, auto last) {
         return find_extremes(charges, layout, first, last);
       })) {
    all.include(block);
  }
  all = ranks.combine(all, std::mem_fn(&Extremes::include));
  layout.bounds = {{all.low[0], all.low[1], all.low[2]}, {all.high[0], all.high[1], all.high[2]}};
  layout.radius = std::sqrt(all.high[4]);
  layout.least_rapidity = std::asinh(all.low[3]);
  layout.most_rapidity = std::asinh(all.high[3]);
  layout.transverse_momentum = std::sqrt(all.heat);
  return layout;
}

HORNBEAM_LANE_LOOPS void load_positions(const Charges& charges, const ChargeLayout& layout, std::size_t first,
                                        FrameBlock& __restrict block) {
  const Frame axes = layout.axes;
  const double across = 1 / layout.frame.length_unit();
  const double along = layout.frame.gamma() * across;
  block.count = std::min(particles_in_block, charges.size() - first);
  for (std::size_t i = 0; i < block.count; ++i) {
    const Vec3 position = axes.point_to_local(charges.position.get(first + i));
    block.x[i] = static_cast<float>(across * position.x);
    block.y[i] = static_cast<float>(across * position.y);
    block.z[i] = static_cast<float>(along * position.z);
  }
}

HORNBEAM_LANE_LOOPS void load_block(const Charges& charges, const ChargeLayout& layout, std::size_t first,
                                    FrameBlock& __restrict block) {
  load_positions(charges, layout, first, block);
  const Frame axes = layout.axes;
  const double per_charge = layout.frame.charge(1);
  for (std::size_t i = 0; i < block.count; ++i) {
    const Vec3 momentum = axes.vector_to_local(charges.momentum.get(first + i));
    const auto ux = static_cast<float>(momentum.x);
    const auto uy = static_cast<float>(momentum.y);
    const float per_mass = 1 / std::sqrt(1 + ux * ux + uy * uy);
    block.ux[i] = per_mass * ux;
    block.uy[i] = per_mass * uy;
    block.uz[i] = per_mass * static_cast<float>(momentum.z);
    block.charge[i] = static_cast<float>(per_charge * charges.charge[first + i]);
  }
}

}  // namespace hornbeam::space_charge
