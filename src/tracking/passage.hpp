#pragma once

#include <vector>

#include "tracking/particles.hpp"

namespace hornbeam {

/// The rate at which the field of any beam changes for another as the two pass, 1/s; 0 for a single beam. A
/// fast bunch's field is a thin pancake, which solves that are too far apart would miss altogether.
double passage_rate(const std::vector<Particle>& trial);

}  // namespace hornbeam
