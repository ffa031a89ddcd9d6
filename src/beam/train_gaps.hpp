#pragma once

#include <cstddef>
#include <vector>

#include "beam/line_charge.hpp"

namespace hornbeam {

/// A smaller clump is taken for stragglers.
inline constexpr std::size_t fewest_in_a_bunch = 8;

/// The places, in ascending order, at which the line density all but vanishes between two bunches. Noise, a
/// halo, stragglers and the dip between two horns give none.
std::vector<double> cuts_at_gaps(const LineCharge& line);

}  // namespace hornbeam
