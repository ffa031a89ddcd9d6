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

}  // namespace

std::optional<double> estimate_smoothing_error(const Problem& problem) {
  if (!problem.has_shapes()) {
    return std::nullopt;
  }
  const BeamFrame frame = problem.frame_for(centre_of_momentum(problem.summary.sample_momenta));
  std::array<PairLaw, 2> laws;
  laws.fill(problem.law_in(frame, 1e-3));
  for (ShapeLaw& shape : laws[1].shapes) {
    shape.size /= 2;
  }
  const std::vector<SmoothingProbe> probes = pick_probes(problem, frame);
  Vec3Array targets;
  std::vector<double> sharpening;
  for (const SmoothingProbe& probe : probes) {
    targets.push_back(probe.position);
    sharpening.push_back(probe.sharpening);
  }

  using BothSums = std::array<FieldSum, 2 * probe_count>;
  const auto sum_block = [&](std::size_t first, std::size_t last) {
    const FrameParticles sources = particles_in_frame(problem, frame, first, last);
    std::vector<SourceRun> runs = runs_by_part(problem.shapes.parts.ends, first, last);
    for (SourceRun& run : runs) {
      run.first -= first;
    }
    BothSums sums{};
    for (std::size_t size = 0; size < laws.size(); ++size) {
      sum_pairs_around_sources(laws[size],
                {.particles = &sources,
                 .sources = runs,
                 .targets = {{targets.x.data(), targets.y.data(), targets.z.data()}, probes.size()},
                 .precision = Precision::single,
                 .sharpening = sharpening.data()},
                &sums[size * probe_count]);
    }
    return sums;
  };
  std::vector<Vec3> fields(2 * probe_count);
  for (const BothSums& block : map_blocks(problem.charges.size(), 4096, sum_block)) {
    for (std::size_t k = 0; k < fields.size(); ++k) {
      fields[k] += {block[k][0], block[k][1], block[k][2]};
    }
  }
  fields = problem.ranks.sum(fields);

  // The part of the change that lies along the field itself. The rest is the noise of smaller shapes.
  double change = 0;
  double size = 0;
  for (std::size_t k = 0; k < probes.size(); ++k) {
    change += probes[k].charge * dot(fields[probe_count + k] - fields[k], fields[k]);
    size += probes[k].charge * dot(fields[k], fields[k]);
  }
  return std::isfinite(change / size) ? std::optional(error_per_change * change / size) : std::nullopt;
}

}  // namespace hornbeam::space_charge
