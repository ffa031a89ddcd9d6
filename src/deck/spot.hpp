#pragma once

#include "beam/spot.hpp"
#include "deck/section.hpp"

namespace hornbeam {

extern const KeyTable image_keys;

/// Reads `beam.distribution.image`. Throws InputError.
Spot read_spot(const Value& value);

}  // namespace hornbeam
