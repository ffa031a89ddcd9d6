#pragma once

#include <span>

#include "plot/abscissa.hpp"
#include "plot/records.hpp"

namespace hornbeam::plot {

/// The statistics of one or two subjects along the line, and for two their values at the same places.
void write_line(std::span<const Subject> subjects, const Abscissa& abscissa, const Records& records);

}  // namespace hornbeam::plot
