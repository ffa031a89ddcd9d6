#pragma once

#include <string>
#include <vector>

#include "core/parallel/communicator.hpp"
#include "deck/section.hpp"
#include "hornbeam/beam/bunch.hpp"

namespace hornbeam {

/// Applies the keys `spin` and `anomaly` of a beam, in the axes that `bunch` is in. A file's spins that
/// cannot be tracked are left out with a notice. Throws InputError.
void read_spin(const Section& beam, Bunch& bunch, Communicator& ranks, std::vector<std::string>& notices);

}  // namespace hornbeam
