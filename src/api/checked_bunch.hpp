#pragma once

#include "hornbeam/beam/bunch.hpp"

namespace hornbeam {

/// Throws InputError unless the species is possible, the arrays are equally long, and all values are finite.
void check_bunch(const Bunch& bunch);

/// A checked bunch whose ids are unique. If they are all zero, they are counted from 1. Throws InputError.
Bunch with_unique_ids(Bunch bunch);

}  // namespace hornbeam
