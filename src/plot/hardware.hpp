#pragma once

#include <span>

#include "plot/abscissa.hpp"
#include "plot/records.hpp"

namespace hornbeam::plot {

/// Where each element stands on the axis, and the amplitudes of its field along its own.
void write_hardware(std::span<const PlacedElement> lattice, const Abscissa& abscissa, const Records& records);

}  // namespace hornbeam::plot
