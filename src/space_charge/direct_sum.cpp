#include "space_charge/direct_sum.hpp"

#include <algorithm>

#include "space_charge/kernels/pair_sum.hpp"
#include "space_charge/momentum_families.hpp"
#include "space_charge/smoothing_error.hpp"

namespace hornbeam::space_charge {
namespace {

constexpr std::size_t targets_per_block = 64;

/// The particles of one rank.
struct DirectSources {
  FrameParticles particles;
  std::size_t count = 0;
  std::vector<std::size_t> part_ends;
  bool are_the_targets = true;

  /// Hands them to the next rank, and takes those of the one before.
  void pass_on(Communicator& ranks) {
    const auto hand_over = [&]<class T>(std::vector<T> own) {
      std::vector<std::vector<T>> lists(ranks.size());
      lists[(ranks.rank() + 1) % ranks.size()] = std::move(own);
      return std::move(ranks.exchange(lists)[(ranks.rank() + ranks.size() - 1) % ranks.size()]);
    };
    std::vector<double> rows;
    particles.append_rows(0, count, true, rows);
    const std::vector<double> taken = hand_over(std::move(rows));
    part_ends = hand_over(std::move(part_ends));
    particles.extend(0, taken.size() / FrameParticles::row_size(true), true);
    count = particles.set_rows(0, taken, true);
    are_the_targets = false;
  }
};

void add_block(const Problem& problem, const BeamFrame& frame, const PairLaw& law,
               const DirectSources& sources, std::size_t first, const Side& side, Fields& fields) {
  const std::size_t count = std::min(targets_per_block, problem.charges.size() - first);
  std::array<std::array<double, targets_per_block>, 3> targets{};
  std::array<std::size_t, targets_per_block> own{};
  std::array<double, targets_per_block> sharpening{};
  for (std::size_t k = 0; k < count; ++k) {
    const Vec3 target = frame.position(side.target(problem.charges.position.get(first + k)));
    targets[0][k] = target.x;
    targets[1][k] = target.y;
    targets[2][k] = target.z;
    own[k] = first + k;
    sharpening[k] = problem.sharpening_of(first + k);
  }
  const std::vector<SourceRun> all = runs_by_part(sources.part_ends, 0, sources.count);
  std::array<FieldSum, targets_per_block> sums{};
  sum_pairs(law,
            {.particles = &sources.particles,
             .sources = all,
             .targets = {{targets[0].data(), targets[1].data(), targets[2].data()}, count},
             .excluded = std::span(own).first(sources.are_the_targets && !problem.has_shapes() ? count : 0),
             .sharpening = sharpening.data()},
            sums.data());
  for (std::size_t k = 0; k < count; ++k) {
    add_field(fields, first + k, side.field_at_particle(frame.to_lab(sums[k])));
  }
}

class DirectSolver final : public Solver {
 public:
  DirectSolver(const SolverOptions& options, Communicator& ranks) : options_(options), ranks_(ranks) {}

  SolveReport solve(const Charges& charges, Fields& fields) override {
    const Problem problem(charges, options_, ranks_, walls.anode_z);
    sum_directly(problem, 1e-13, fields);
    outcome.misfit = brief.is_review ? estimate_smoothing_error(problem) : std::nullopt;
    return {};
  }

 private:
  SolverOptions options_;
  Communicator& ranks_;
};

}  // namespace

std::unique_ptr<Solver> make_direct_solver(const SolverOptions& options, Communicator& ranks) {
  return std::make_unique<DirectSolver>(options, ranks);
}

FrameParticles particles_in_frame(const Problem& problem, const BeamFrame& frame, std::size_t first,
                                  std::size_t last) {
  FrameParticles particles;
  particles.extend(0, last - first, true);
  for (std::size_t k = 0; k < last - first; ++k) {
    const std::size_t i = problem.particle_at(first + k);
    particles.position.set(k, frame.position(problem.charges.position.get(i)));
    particles.momentum.set(k, frame.momentum(problem.charges.momentum.get(i)));
    particles.charge[k] = frame.charge(problem.charges.charge[i]);
  }
  return particles;
}

void sum_directly(const Problem& problem, double precision, Fields& fields) {
  const Charges& charges = problem.charges;
  const BeamFrame frame = problem.frame_for(centre_of_momentum(problem.summary.sample_momenta));
  const PairLaw law = problem.law_in(frame, precision);
  DirectSources held{particles_in_frame(problem, frame, 0, charges.size()), charges.size(),
                     problem.shapes.parts.ends};
  clear_fields(fields, charges.size());
  for (std::size_t turn = 0; turn < problem.ranks.size(); ++turn) {
    if (turn > 0) {
      held.pass_on(problem.ranks);
    }
#pragma omp parallel for schedule(dynamic) if (charges.size() > 2 * targets_per_block)
    for (std::size_t first = 0; first < charges.size(); first += targets_per_block) {
      for (const Side& side : problem.sides) {
        add_block(problem, frame, law, held, first, side, fields);
      }
    }
  }
}

}  // namespace hornbeam::space_charge
