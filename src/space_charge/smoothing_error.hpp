#pragma once

#include <optional>

#include "space_charge/problem.hpp"

namespace hornbeam::space_charge {

/// By what share the force would be stronger without the macroparticles' size. It comes from a small sample,
/// and scatters by about 0.02. Points have none.
std::optional<double> estimate_smoothing_error(const Problem& problem);

/// A solver that can give its particles shapes. SolveReport is public and cannot grow, so it keeps this
/// itself.
class SmoothingSolver : public FieldSolver {
 public:
  bool estimates_smoothing = false;
  std::optional<double> smoothing_error;  ///< of the last solve, if that was wanted

 protected:
  void note_smoothing(const Problem& problem) {
    smoothing_error = estimates_smoothing ? estimate_smoothing_error(problem) : std::nullopt;
  }
};

}  // namespace hornbeam::space_charge
