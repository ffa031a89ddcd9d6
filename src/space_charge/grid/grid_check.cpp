#include "space_charge/grid/grid_check.hpp"

#include <algorithm>
#include <cmath>

#include "core/kinematics.hpp"
#include "space_charge/direct_sum.hpp"
#include "space_charge/kernels/pair_sum.hpp"
#include "space_charge/momentum_families.hpp"

namespace hornbeam::space_charge {
namespace {

constexpr std::size_t checked_sources = 2000;
constexpr std::size_t checked_in_bunch = 600;
constexpr std::size_t checked_targets = 32;

/// E + v x B of the sources of `problem` at the `targets`, which are those at `indices` among them.
std::vector<Vec3> direct_forces(const Problem& problem, const Charges& targets,
                                const std::vector<std::size_t>& indices) {
  const BeamFrame frame = problem.frame_for(centre_of_momentum(problem.summary.sample_momenta));
  const PairLaw law = problem.law_in(frame, 1e-2);
  const FrameParticles sources = particles_in_frame(problem, frame, 0, problem.charges.size());
  const std::vector<SourceRun> runs = runs_by_part(problem.shapes.parts.ends, 0, problem.charges.size());
  std::vector<double> sharpening(targets.size());
  std::ranges::transform(indices, sharpening.begin(),
                         [&](std::size_t i) { return problem.sharpening_of(i); });
  std::vector<Vec3> forces(targets.size());
  for (const Side& side : problem.sides) {
    Vec3Array places;
    for (std::size_t k = 0; k < targets.size(); ++k) {
      places.push_back(frame.position(side.target(targets.position.get(k))));
    }
    std::vector<FieldSum> sums(targets.size());
    sum_pairs_around_sources(law,
                             {.particles = &sources,
                              .sources = runs,
                              .targets = {{places.x.data(), places.y.data(), places.z.data()}, places.size()},
                              .precision = Precision::single,
                              .sharpening = sharpening.data()},
                             sums.data());
    for (std::size_t k = 0; k < targets.size(); ++k) {
      const auto [electric, magnetic] = side.field_at_particle(frame.to_lab(sums[k]));
      forces[k] += electric + constants::speed_of_light * cross(beta_of(targets.momentum.get(k)), magnetic);
    }
  }
  return forces;
}

}  // namespace

GridSample sample_grid(const Charges& charges, const ChargeLayout& layout, const SolverOptions& options,
                       const Walls& walls, const std::function<void(const Charges&, Vec3Array&)>& add_force,
                       Communicator& ranks) {
  Charges thinned =
      thin_out_charges(charges, std::max(checked_sources, checked_in_bunch * layout.bunches()), ranks);
  double share = 0;
  for (const double charge : thinned.charge) {
    share += layout.frame.charge(std::abs(charge));
  }
  std::ranges::transform(thinned.charge, thinned.charge.begin(),
                         [&](double charge) { return charge / share; });
  if (options.one_rest_frame) {
    const Vec3 momentum = layout.frame.gamma() * layout.frame.beta() * layout.axes.z_axis;
    for (std::size_t i = 0; i < thinned.size(); ++i) {
      thinned.momentum.set(i, momentum);
    }
  }
  Charges targets;
  std::vector<std::size_t> indices;
  for (std::size_t k = 0; k < checked_targets; ++k) {
    indices.push_back((2 * k + 1) * thinned.size() / (2 * checked_targets));
    targets.position.push_back(thinned.position.get(indices.back()));
    targets.momentum.push_back(thinned.momentum.get(indices.back()));
    targets.charge.push_back(0);
  }
  const SolverOptions direct{.model = ParticleModel::mean_field,
                             .cathode_z = layout.cathode ? options.cathode_z : std::nullopt};
  const Problem problem(thinned, direct, single_rank(), layout.anode ? walls.anode_z : std::nullopt);
  const std::vector<Vec3> exact = direct_forces(problem, targets, indices);
  Vec3Array found;
  found.resize(targets.size());
  add_force(targets, found);

  std::vector<double> squares(exact.size());
  std::ranges::transform(exact, squares.begin(), [](const Vec3& force) { return dot(force, force); });
  const double typical = median(squares);
  std::vector<double> misses(exact.size());
  double along = 0;
  double size = 0;
  for (std::size_t k = 0; k < exact.size() && typical > 0; ++k) {
    const Vec3 miss = found.get(k) - exact[k];
    const double weight = 1 / (squares[k] + typical);  // so that no one particle decides
    along += weight * dot(miss, exact[k]);
    size += weight * squares[k];
    misses[k] = std::sqrt(2 * weight * dot(miss, miss));
  }
  // Ranks on unlike processors might differ.
  return {ranks.max(size > 0 ? std::abs(along / size) : 0), ranks.max(median(misses))};
}

}  // namespace hornbeam::space_charge
