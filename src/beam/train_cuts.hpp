#pragma once

#include <cstddef>
#include <vector>

#include "beam/line_charge.hpp"

// The places, in ascending order, between bunches that may overlap.
namespace hornbeam {

/// For `count` bunches, or fewer if the particles have too few places. Gaps are used where there are any.
std::vector<double> cuts_for_count(const LineCharge& line, std::size_t count);

/// Halfway between bunches that are whole multiples of `spacing` apart. An empty bucket is no bunch.
std::vector<double> cuts_for_spacing(const LineCharge& line, double spacing);

}  // namespace hornbeam
