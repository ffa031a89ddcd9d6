#include "space_charge/walled_solver.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>

#include "space_charge/methods.hpp"
#include "space_charge/problem.hpp"

namespace hornbeam::space_charge {
namespace {

/// The share of the force that may be missing because the pipe is taken to be centred on the beam.
constexpr double tolerated_error_off_axis = 0.03;
/// Fewer particles do not show where a beam's axis is.
constexpr double fewest_for_axis = 32;

void refuse_outside_pipe(const Charges& charges, double radius, Communicator& ranks) {
  double farthest = 0;
  for (std::size_t i = 0; i < charges.size(); ++i) {
    farthest = std::max(farthest, std::pow(charges.position.x[i], 2) + std::pow(charges.position.y[i], 2));
  }
  farthest = std::sqrt(ranks.max(farthest));
  if (farthest > radius * (1 + 1e-6)) {
    throw RunError(fmt::format(
        "a particle is {:.4g} m from the axis, outside space_charge.pipe with its radius of {:.4g} m. Widen "
        "the pipe, or add an aperture of that radius along the line to absorb what hits it",
        farthest, radius));
  }
}

/// A line charge that is off the axis by d is pulled outwards with d / b^2 times the field that it has at
/// unit distance, and its potential changes by (d / b)^2. Returns the share of the force that this is.
double judge_offset_in_pipe(const Charges& charges, double radius, Communicator& ranks) {
  const double origin = ranks.first_of(charges.position.z).value_or(0);
  std::array<double, 9> sums{};
  for (std::size_t i = 0; i < charges.size(); ++i) {
    const double q = std::abs(charges.charge[i]);
    const auto [x, y, z] = charges.position.get(i) - Vec3{0, 0, origin};
    std::ranges::transform(sums, std::array{1.0, q, x, y, z, x * z, y * z, z * z, x * x + y * y},
                           sums.begin(), [q](double sum, double term) { return sum + q * term; });
  }
  sums = ranks.sum(sums);
  const double gross = sums[0];
  std::ranges::transform(sums, sums.begin(), [gross](double sum) { return sum / gross; });
  const auto [one, q, x, y, z, xz, yz, zz, rr] = sums;
  const double count = gross / q;
  if (!(count >= fewest_for_axis)) {
    return 0;
  }
  // The rms distance of a straight line through the beam from the axis, beyond shot noise.
  const double length2 = zz - z * z;
  const double of_tilt = length2 > 0 ? (std::pow(xz - x * z, 2) + std::pow(yz - y * z, 2)) / length2 : 0;
  const double offset2 = x * x + y * y + of_tilt;
  const double size = std::sqrt(std::max(0.0, rr - offset2));
  const double offset = std::max(0.0, std::sqrt(offset2) - 3 * size / std::sqrt(count));
  const double error = ranks.max(offset * (2 * size + offset) / (radius * radius));
  if (error > tolerated_error_off_axis) {
    throw RunError(fmt::format(
        "the beam is {:.3g} m off the axis of space_charge.pipe, whose field is known only for a beam on its "
        "axis. Centre the beam, or leave the pipe out",
        std::sqrt(offset2)));
  }
  return error;
}

/// The space on one side of the anode.
struct Compartment {
  std::unique_ptr<Solver> solver;
  std::vector<std::size_t> members{};
  double gross_charge = 0;  ///< on all ranks
};

class WalledSolver final : public Solver {
 public:
  WalledSolver(SolverOptions options, const Walls& all_walls, Communicator& ranks) : ranks_(ranks) {
    walls = all_walls;
    compartments_.push_back({make_field_solver(options, ranks)});
    compartments_.back().solver->walls = walls;
    if (walls.anode_z) {
      options.cathode_z = walls.anode_z;  // which is what its far face is to the charges beyond
      compartments_.push_back({make_field_solver(options, ranks)});
      compartments_.back().solver->walls.pipe_radius = walls.pipe_radius;
    }
  }

  SolveReport solve(const Charges& charges, Fields& fields) override {
    clear_fields(fields, charges.size());
    return solve_each(charges, [&](const Compartment& compartment) {
      Fields own;
      const SolveReport report = compartment.solver->solve(charges_in(compartment, charges), own);
      for (std::size_t k = 0; k < compartment.members.size(); ++k) {
        add_field(fields, compartment.members[k], {own.electric.get(k), own.magnetic.get(k)});
      }
      return report;
    });
  }

  /// A beam that is all on one side needs no copy.
  SolveReport add_force(const Charges& charges, Vec3Array& force) override {
    const auto is_beyond = [&](double z) { return z >= walls.anode_z.value_or(HUGE_VAL); };
    if (ranks_.any(std::ranges::any_of(charges.position.z, is_beyond)) &&
        ranks_.any(!std::ranges::all_of(charges.position.z, is_beyond))) {
      return Solver::add_force(charges, force);
    }
    return solve_each(charges, [&](const Compartment& compartment) {
      return compartment.solver->add_force(charges, force);
    });
  }

 private:
  static Charges charges_in(const Compartment& compartment, const Charges& charges) {
    Charges own;
    for (const std::size_t i : compartment.members) {
      own.position.push_back(charges.position.get(i));
      own.momentum.push_back(charges.momentum.get(i));
      own.charge.push_back(charges.charge[i]);
    }
    return own;
  }

  /// Returns the gross charge of all.
  double divide(const Charges& charges) {
    std::array<double, 2> gross{};
    for (Compartment& compartment : compartments_) {
      compartment.members.clear();
    }
    for (std::size_t i = 0; i < charges.size(); ++i) {
      const std::size_t side = charges.position.z[i] >= walls.anode_z.value_or(HUGE_VAL) ? 1 : 0;
      compartments_[side].members.push_back(i);
      gross[side] += std::abs(charges.charge[i]);
    }
    gross = ranks_.sum(gross);
    for (std::size_t side = 0; side < compartments_.size(); ++side) {
      compartments_[side].gross_charge = gross[side];
    }
    return gross[0] + gross[1];
  }

  /// The side with more charge names the method, and each side's misfit counts by its charge.
  SolveReport solve_each(const Charges& charges,
                         const std::function<SolveReport(const Compartment&)>& solve) {
    outcome = {};
    if (walls.pipe_radius) {
      refuse_outside_pipe(charges, *walls.pipe_radius, ranks_);
      outcome.misfit = {judge_offset_in_pipe(charges, *walls.pipe_radius, ranks_), MisfitCause::not_round};
    }
    const double gross = divide(charges);
    SolveReport all;
    for (const Compartment& compartment : compartments_) {
      if (compartment.gross_charge == 0) {
        continue;
      }
      compartment.solver->brief = brief;
      const SolveReport report = solve(compartment);
      all = {std::max(all.sampled_error, report.sampled_error), all.retries + report.retries};
      const double share = compartment.gross_charge / gross;
      const auto& [method, misfit] = compartment.solver->outcome;
      outcome.method = share >= 0.5 ? method : outcome.method;
      if (misfit) {
        Misfit sum = outcome.misfit.value_or(Misfit{});
        const double error = sum.error + share * misfit->error;
        sum.include({share * misfit->error, misfit->cause});
        outcome.misfit = {error, sum.cause};
      }
    }
    return all;
  }

  Communicator& ranks_;
  std::vector<Compartment> compartments_;  ///< before the anode, and beyond it if there is one
};

}  // namespace

std::unique_ptr<Solver> make_walled_solver(const SolverOptions& options, const Walls& walls,
                                           Communicator& ranks) {
  if (!walls.anode_z && !walls.pipe_radius) {
    return make_field_solver(options, ranks);
  }
  return std::make_unique<WalledSolver>(options, walls, ranks);
}

}  // namespace hornbeam::space_charge
