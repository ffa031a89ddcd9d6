#pragma once

#include <string>
#include <vector>

#include "deck/section.hpp"
#include "tracking/simulation.hpp"

namespace hornbeam {

/// Reads a deck's `output` into a simulation that has its beam and stop condition. Throws InputError.
void read_output(const Value& value, Simulation& simulation, std::vector<std::string>& notices);

}  // namespace hornbeam
