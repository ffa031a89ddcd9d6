#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/frame.hpp"
#include "elements/element_type.hpp"
#include "hornbeam/beam/bunch.hpp"
#include "hornbeam/space_charge/field_solver.hpp"

namespace hornbeam {

/// An emitting plane that faces +z and absorbs the particles that return to it.
struct Cathode {
  double z = 0;  ///< m
  bool image_charge = true;
};

/// Records the particles that cross the plane z = 0 of `frame`, in that frame's axes.
struct Screen {
  std::string name;
  Frame frame;
  double position = 0;  ///< m; the screen's label along the line, and the z of the recorded particles
};

/// The run ends at whichever comes first. At least one is set.
struct StopCondition {
  std::optional<double> time;  ///< s
  std::optional<double> z;     ///< m, of the bunch's centre
};

struct StepOptions {
  std::optional<double> step;     ///< s between space-charge solves; chosen by the program if unset
  std::optional<double> substep;  ///< s between evaluations of the elements; likewise
  double refinement = 1;          ///< divides the steps that the program chooses; errors fall as its square
};

/// Everything that decides a run's results, validated.
struct Simulation {
  Bunch beam;  ///< each particle appears at its own time
  std::optional<Cathode> cathode;
  std::vector<PlacedElement> lattice;
  std::optional<SolverOptions> space_charge;  ///< the tracker sets its cathode_z from `cathode`
  StepOptions stepping;
  StopCondition stop;
  std::vector<double> snapshot_times;  ///< s, ascending
  std::vector<Screen> screens;
};

}  // namespace hornbeam
