#pragma once

#include <vector>

#include "tracking/line/turnover.hpp"

namespace hornbeam {

/// The times within `push` at which rows are needed, for straight lines between them to follow the bunch's
/// sizes, emittances, energy and path. A few particles of the samples are sent along to find them. `course`
/// is that at its start.
std::vector<double> choose_row_times(const Sample& steady, const Sample& transient, const Course& course,
                                     const MadePush& push, const Pusher& pusher);

}  // namespace hornbeam
