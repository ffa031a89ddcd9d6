#pragma once

#include <cstddef>
#include <optional>
#include <string>

#include "hornbeam/space_charge/field_solver.hpp"

namespace hornbeam::space_charge {

/// Why a solver's force differs from that of the smooth beam which the particles stand for.
enum class MisfitCause : std::size_t {
  too_fine,   ///< it has structure that is finer than the macroparticles or the cells
  not_round,  ///< for rings
  too_hot,    ///< its motion across is too fast for a grid's currents
  sampled,    ///< as the direct sum shows
};
inline constexpr std::size_t misfit_causes = 4;

struct Misfit {
  double error = 0;  ///< an estimate, relative to the force
  MisfitCause cause = MisfitCause::too_fine;

  /// Keeps the greater.
  void include(const Misfit& other) { *this = other.error > error ? other : *this; }
};

/// If the error is large, it says so and what to change, for a solver of that `method`.
std::optional<std::string> warn_of(const Misfit& misfit, SolverMethod method);

}  // namespace hornbeam::space_charge
