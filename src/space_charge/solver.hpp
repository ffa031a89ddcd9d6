#pragma once

#include <cstddef>
#include <optional>
#include <string>

#include "hornbeam/space_charge/field_solver.hpp"
#include "space_charge/misfit.hpp"
#include "space_charge/walls.hpp"

namespace hornbeam::space_charge {

/// What a run knows of the beam beyond the particles at hand. With it, a grid keeps its size while a pulse
/// appears.
struct BeamOutlook {
  std::size_t count = 0;  ///< with the particles that have yet to appear
  std::size_t pulses = 1;
};

/// What every method offers within Hornbeam. FieldSolver and SolveReport are public, and cannot grow.
class Solver : public FieldSolver {
 public:
  /// What a run tells a solve.
  struct Brief {
    BeamOutlook outlook;
    std::optional<SolverMethod> last_method;
    /// Whether a solve is to look into its own errors, and `auto` to try cheaper methods than the last.
    bool is_review = false;
  };

  struct Outcome {
    std::optional<SolverMethod> method;  ///< that was used, if the solver has a choice
    std::optional<Misfit> misfit;        ///< if it was estimated
  };

  /// Adds E + v x B to the first vectors of `force`, V/m.
  virtual SolveReport add_force(const Charges& charges, Vec3Array& force);

  /// If the solver has grids, and the last solve did not suit them.
  [[nodiscard]] std::optional<std::string> warning() const;

  /// All charges must lie within them; make_walled_solver sees to that.
  Walls walls;
  Brief brief;
  Outcome outcome;  ///< of the last solve
};

}  // namespace hornbeam::space_charge
