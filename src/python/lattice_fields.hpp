#pragma once

#include <vector>

#include "tracking/simulation.hpp"

namespace hornbeam::python {

/// The elements' field that a particle would feel if it started at each point (m) and time (s).
Fields lattice_fields(const Simulation& simulation, const Vec3Array& position,
                      const std::vector<double>& time);

}  // namespace hornbeam::python
