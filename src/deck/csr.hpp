#pragma once

#include "deck/description.hpp"
#include "deck/section.hpp"

namespace hornbeam {

extern const KeyTable csr_keys;

/// Into a simulation that has its beam. Throws InputError.
void read_csr(const Value& value, Simulation& simulation);

}  // namespace hornbeam
