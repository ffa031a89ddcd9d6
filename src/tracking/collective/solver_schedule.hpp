#pragma once

#include <cmath>
#include <optional>
#include <vector>

#include "hornbeam/space_charge/field_solver.hpp"

// How space charge changes along the line. Places are path lengths of the bunch's centre, in m. A step ends
// where the centre first comes to a switch, and the switch stays made if the centre goes back.
namespace hornbeam {

struct Simulation;

struct SolverSchedule {
  struct Stretch {
    double from = -HUGE_VAL;
    double to = HUGE_VAL;
  };

  std::vector<Stretch> pauses;
  double mesh_from = HUGE_VAL;  ///< where the mesh takes over from the rings
};

/// The z of the cathode, if it has images from `place` on.
std::optional<double> image_plane_at(const Simulation& simulation, double place);

/// The options in force from `place` on, with that plane. None without space charge.
std::optional<SolverOptions> solver_options_at(const Simulation& simulation, double place);

/// Whether space charge or CSR acts from `place` on.
bool has_self_force_at(const Simulation& simulation, double place);

/// The first place beyond `place` where the options change; infinite if there is none.
double next_switch(const Simulation& simulation, double place);

}  // namespace hornbeam
