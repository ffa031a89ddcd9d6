#pragma once

#include "space_charge/grid/layout.hpp"

namespace hornbeam::space_charge {

/// The share of the force that rings miss because the beam is not round about its axis. It comes from the
/// harmonics of the density around that axis, in the whole beam and in zones of it, less their shot noise.
double asymmetry_of(const Charges& charges, const ChargeLayout& layout, Communicator& ranks);

}  // namespace hornbeam::space_charge
