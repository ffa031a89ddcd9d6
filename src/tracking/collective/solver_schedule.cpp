#include "tracking/collective/solver_schedule.hpp"

#include <algorithm>

#include "tracking/simulation.hpp"

namespace hornbeam {

std::optional<double> image_plane_at(const Simulation& simulation, double place) {
  const std::optional<Cathode>& cathode = simulation.cathode;
  return cathode && cathode->image_charge && place < cathode->image_until ? std::optional(cathode->z)
                                                                          : std::nullopt;
}

std::optional<SolverOptions> solver_options_at(const Simulation& simulation, double place) {
  const SolverSchedule& schedule = simulation.solver_schedule;
  const auto covers = [&](const auto& stretch) { return stretch.from <= place && place < stretch.to; };
  if (!simulation.space_charge || std::ranges::any_of(schedule.pauses, covers)) {
    return std::nullopt;
  }
  SolverOptions options = *simulation.space_charge;
  if (options.method == SolverMethod::rings && place >= schedule.mesh_from) {
    options.method = SolverMethod::mesh;
  }
  options.cathode_z = image_plane_at(simulation, place);
  return options;
}

bool has_self_force_at(const Simulation& simulation, double place) {
  return simulation.csr || solver_options_at(simulation, place);
}

double next_switch(const Simulation& simulation, double place) {
  const std::optional<SolverOptions> now = solver_options_at(simulation, place);
  double first = HUGE_VAL;
  const auto consider = [&](double candidate) {
    if (candidate <= place || candidate >= first) {
      return;
    }
    const std::optional<SolverOptions> then = solver_options_at(simulation, candidate);
    if (now && then ? now->method != then->method || now->cathode_z != then->cathode_z : now || then) {
      first = candidate;
    }
  };
  consider(simulation.solver_schedule.mesh_from);
  consider(simulation.cathode ? simulation.cathode->image_until : HUGE_VAL);
  for (const auto& [from, to] : simulation.solver_schedule.pauses) {
    consider(from);
    consider(to);
  }
  return first;
}

}  // namespace hornbeam
