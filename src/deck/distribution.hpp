#pragma once

#include "beam/generator.hpp"
#include "deck/section.hpp"

namespace hornbeam {

extern const KeyTable distribution_keys, twiss_keys, ellipsoid_keys;
KeyTable profile_keys(std::string_view type, const Dimension& unit);

/// The shapes that a profile's `type` may name.
std::vector<std::string_view> profile_types();

/// Reads `beam.distribution`. `default_z` is where the beam lies if it gives no z. Throws InputError.
Distribution read_distribution(const Value& value, double default_z);

}  // namespace hornbeam
