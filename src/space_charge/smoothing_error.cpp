#include "space_charge/smoothing_error.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/parallel/blocks.hpp"
#include "space_charge/direct_sum.hpp"
#include "space_charge/kernels/pair_sum.hpp"
#include "space_charge/momentum_families.hpp"

namespace hornbeam::space_charge {
namespace {

constexpr std::size_t probe_count = 32;
/// Shapes of half the size keep a quarter of the error in a smooth beam, and half of it at a sharp edge.
constexpr double error_per_change = 1.5;

/// Shapes that are far too large smooth as much at half their size. Points show that, if they typically raise
/// the field by this factor, which their noise does not.
constexpr double gross_gain = 2;

struct SmoothingProbe {
  Vec3 position;  ///< in the frame
  double charge = 0;
  double sharpening = 1;
};

/// Spread over the parts. They change from solve to solve, so that their noise averages out over a run.
std::vector<SmoothingProbe> pick_probes(const Problem& problem, const BeamFrame& frame) {
  const double shuffle = 1e6 * norm(problem.shapes.of_part.front().semi_axes) / frame.length_unit();
  const std::size_t before = problem.ranks.sum_before(problem.charges.size());
  std::vector<SmoothingProbe> probes;
  for (std::size_t k = 0; k < probe_count; ++k) {
    const auto stratum = static_cast<double>(k);
    const double share = (stratum + std::fmod(shuffle + stratum * std::numbers::phi, 1)) / probe_count;
    const auto place = static_cast<std::size_t>(share * static_cast<double>(problem.summary.count));
    if (place >= before && place - before < problem.charges.size()) {
      const std::size_t i = problem.particle_at(place - before);
      probes.push_back({frame.position(problem.charges.position.get(i)), std::abs(problem.charges.charge[i]),
                        problem.sharpening_of(i)});
    }
  }
  return problem.ranks.concatenate(probes);
}

/// The relative change that lies along the fields themselves. The rest is the noise of smaller shapes.
double coherent_change(std::span<const SmoothingProbe> probes, std::span<const Vec3> fields,
                       std::span<const Vec3> changed) {
  std::vector<double> squares(fields.size());
  std::ranges::transform(fields, squares.begin(), [](const Vec3& field) { return dot(field, field); });
  const double typical = median(squares);
  double change = 0;
  double size = 0;
  for (std::size_t k = 0; k < probes.size(); ++k) {
    const double weight = probes[k].charge / (squares[k] + typical);  // so that no one probe decides
    change += weight * dot(changed[k] - fields[k], fields[k]);
    size += weight * squares[k];
  }
  return change / size;
}

double median_gain(std::span<const Vec3> fields, std::span<const Vec3> changed) {
  std::vector<double> gains(fields.size());
  std::ranges::transform(fields, changed, gains.begin(), [](const Vec3& field, const Vec3& other) {
    const double gain = dot(field, other) / dot(field, field);
    return std::isfinite(gain) ? gain : 1;
  });
  return median(gains);
}

}  // namespace

std::optional<Misfit> estimate_smoothing_error(const Problem& problem) {
  if (!problem.has_shapes()) {
    return std::nullopt;
  }
  const BeamFrame frame = problem.frame_for(centre_of_momentum(problem.summary.sample_momenta));
  const PairLaw law = problem.law_in(frame, 3e-3);  // far below the scatter of the estimate
  PairLaw halved = law;
  for (ShapeLaw& shape : halved.shapes) {
    shape.size /= 2;
  }
  const std::vector<SmoothingProbe> probes = pick_probes(problem, frame);
  Vec3Array targets;
  std::vector<double> sharpening;
  for (const SmoothingProbe& probe : probes) {
    targets.push_back(probe.position);
    sharpening.push_back(probe.sharpening);
  }

  using AllSums = std::array<FieldSum, 3 * probe_count>;
  const auto sum_block = [&](std::size_t first, std::size_t last) {
    const FrameParticles sources = particles_in_frame(problem, frame, first, last);
    std::vector<SourceRun> runs = runs_by_part(problem.shapes.parts.ends, first, last);
    for (SourceRun& run : runs) {
      run.first -= first;
    }
    const auto sum = [&](const PairLaw& pair_law, FieldSum* sums) {
      sum_pairs_around_sources(
          pair_law,
          {.particles = &sources,
           .sources = runs,
           .targets = {{targets.x.data(), targets.y.data(), targets.z.data()}, probes.size()},
           .precision = Precision::single,
           .sharpening = sharpening.data()},
          sums);
    };
    AllSums sums{};
    sum(law, sums.data());
    sum(halved, &sums[probe_count]);
    for (SourceRun& run : runs) {
      run.shape = no_shape;
    }
    sum(law, &sums[2 * probe_count]);
    return sums;
  };
  std::vector<Vec3> fields(3 * probe_count);
  for (const AllSums& block : map_blocks(problem.charges.size(), 4096, sum_block)) {
    for (std::size_t k = 0; k < fields.size(); ++k) {
      fields[k] += {block[k][0], block[k][1], block[k][2]};
    }
  }
  fields = problem.ranks.sum(fields);
  const auto part = [&](std::size_t k) { return std::span(fields).subspan(k * probe_count, probes.size()); };
  const double gain_of_points = median_gain(part(0), part(2));
  const double error = gain_of_points > gross_gain
                           ? gain_of_points - 1
                           : error_per_change * coherent_change(probes, part(0), part(1));
  return std::isfinite(error) ? std::optional(Misfit{error}) : std::nullopt;
}

}  // namespace hornbeam::space_charge
