#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "space_charge/grid/grid_field.hpp"
#include "space_charge/solver.hpp"

namespace hornbeam::space_charge {

/// The methods `rings`, `mesh` and `auto`. All leave to the tree what no grid can be laid over, such as the
/// first few particles from a cathode.
class GridSolver final : public Solver {
 public:
  GridSolver(const SolverOptions& options, Communicator& ranks);

  SolveReport solve(const Charges& charges, Fields& fields) override;
  /// A grid needs no room for the fields.
  SolveReport add_force(const Charges& charges, Vec3Array& force) override;

 private:
  struct Candidate {
    SolverMethod method;
    std::unique_ptr<GridField> grid;
  };

  const GridField* solve_on_grid(const Charges& charges, SolveReport& report);
  Misfit try_grid(GridField& grid, const Charges& charges, double allowed, bool is_sampled,
                  SolveReport& report);
  template <class Solve>
  SolveReport leave_to_tree(const Solve& solve);

  SolverOptions options_;
  Communicator& ranks_;
  std::vector<Candidate> candidates_;  ///< the cheapest first
  std::unique_ptr<Solver> tree_;
  ChargeLayout layout_;
  GridNodes sources_;
  GridNodes fields_;
};

std::unique_ptr<Solver> make_grid_solver(const SolverOptions& options, Communicator& ranks);

}  // namespace hornbeam::space_charge
