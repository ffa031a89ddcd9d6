#pragma once

#include "study/trial.hpp"

namespace hornbeam::study {

/// Looks in the unit cube for a point that meets the targets and limits, and for the least cost among such
/// points if it `has_cost`. The caller keeps the best trial, and may end the search with an exception from
/// `try_points`. The points that it asks for depend only on the trials so far, so it can be replayed.
void search_cube(const TryPoints& try_points, const Coordinates& start, bool has_cost);

/// The first points of a sequence that fills the unit cube evenly.
std::vector<Coordinates> spread_points(std::size_t size, std::size_t count);

}  // namespace hornbeam::study
