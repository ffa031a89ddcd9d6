#pragma once

#include <span>
#include <vector>

#include "tracking/line/course.hpp"
#include "tracking/push/pusher.hpp"

namespace hornbeam {

/// The times between `from` and `until` at which rows are needed, for straight lines between them to follow
/// the bunch's sizes, emittances, energy and path. A few particles of `start`, which have appeared by `from`,
/// are sent along to find them. `course` is the bunch's at `from`.
std::vector<double> choose_row_times(std::span<const Particle> start, const Course& course, double from,
                                     double until, const Pusher& pusher, const PushQuality& quality);

}  // namespace hornbeam
