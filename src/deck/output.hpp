#pragma once

#include "deck/description.hpp"
#include "deck/layout.hpp"

namespace hornbeam {

/// Reads a deck's `output` into a description that has its beam and stop condition. Throws InputError.
void read_output(const Value& value, Layout& layout, Description& description);

}  // namespace hornbeam
