#pragma once

#include "beam/generator.hpp"
#include "deck/section.hpp"

namespace hornbeam {

/// The shapes that a profile's `type` may name.
std::vector<std::string_view> profile_types();

/// Reads `beam.distribution`. `default_z` is where the beam lies if it gives no z. Throws InputError.
Distribution read_distribution(const Value& value, double default_z);

}  // namespace hornbeam
