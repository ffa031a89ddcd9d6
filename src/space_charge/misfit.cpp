#include "space_charge/misfit.hpp"

#include <fmt/format.h>

#include <cmath>
#include <string_view>

namespace hornbeam::space_charge {
namespace {

/// The estimate for macroparticles comes from a sample, and is noisier than a grid's.
constexpr double large_smoothing_error = 0.05;
constexpr double large_grid_error = 0.03;

std::string_view explain_misfit(MisfitCause cause, bool has_grid) {
  switch (cause) {
    case MisfitCause::too_fine:
      return has_grid ? "the beam has structure that is finer than the grid. Use the method auto or tree, or "
                        "more cells"
                      : "the beam has structure that is finer than its macroparticles. Use more particles";
    case MisfitCause::not_round:
      return "the beam is not round. Use the method auto, mesh or tree";
    case MisfitCause::too_hot:
      return "the particles move too fast across the beam for a grid. Use the method auto or tree";
    case MisfitCause::sampled:
      break;
  }
  return "the grid's force differs that much from the direct sum's. Use the method auto or tree";
}

}  // namespace

std::optional<std::string> warn_of(const Misfit& misfit, SolverMethod method) {
  const bool has_grid = method == SolverMethod::rings || method == SolverMethod::mesh;
  if (misfit.error <= (has_grid ? large_grid_error : large_smoothing_error)) {
    return std::nullopt;
  }
  return fmt::format("the space-charge force is in doubt by about {:.3g} %, since {}",
                     std::round(1000 * misfit.error) / 10, explain_misfit(misfit.cause, has_grid));
}

}  // namespace hornbeam::space_charge
