#pragma once

#include "beam/generator.hpp"
#include "deck/section.hpp"

namespace hornbeam {

/// Reads `beam.distribution`. `default_z` is where the beam lies if it gives no z. Throws InputError.
Distribution read_distribution(const Value& value, double default_z);

}  // namespace hornbeam
