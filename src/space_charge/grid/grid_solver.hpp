#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "space_charge/grid/grid_field.hpp"
#include "space_charge/smoothing_error.hpp"

namespace hornbeam::space_charge {

/// The methods `rings`, `mesh` and `auto`. All leave to the tree what no grid can be laid over, such as the
/// first few particles from a cathode.
class GridSolver final : public FieldSolver {
 public:
  /// What a run tells a solve. As it is, it suits a solve that stands alone.
  struct Brief {
    BeamOutlook outlook;
    std::optional<SolverMethod> last_method;
    /// Whether to check against the direct sum, and for `auto` to try cheaper methods than the last.
    bool is_review = true;
  };

  struct Outcome {
    SolverMethod method = SolverMethod::tree;  ///< that was used
    std::optional<Misfit> misfit;              ///< if it was estimated
  };

  GridSolver(const SolverOptions& options, Communicator& ranks);

  SolveReport solve(const Charges& charges, Fields& fields) override;
  /// Adds E + v x B to the first vectors of `force`, which a grid does without room for the fields.
  SolveReport add_force(const Charges& charges, Vec3Array& force);

  Brief brief;
  Outcome outcome;  ///< of the last solve

 private:
  struct Candidate {
    SolverMethod method;
    std::unique_ptr<GridField> grid;
  };

  const GridField* solve_on_grid(const Charges& charges, SolveReport& report);
  Misfit try_grid(GridField& grid, const Charges& charges, double allowed, bool is_sampled,
                  SolveReport& report);
  SolveReport solve_with_tree(const Charges& charges, Fields& fields);

  SolverOptions options_;
  Communicator& ranks_;
  std::vector<Candidate> candidates_;  ///< the cheapest first
  std::unique_ptr<FieldSolver> tree_;
  ChargeLayout layout_;
  GridNodes sources_;
  GridNodes fields_;
};

/// If `solver` has grids, and its last solve did not suit them.
std::optional<std::string> warning_of(const FieldSolver& solver);

std::unique_ptr<FieldSolver> make_grid_solver(const SolverOptions& options, Communicator& ranks);

}  // namespace hornbeam::space_charge
