#pragma once

#include <string>

#include "study/optimisation_points.hpp"

// What an optimisation tells people.
namespace hornbeam::study {

/// The keys and columns that the lines of progress give.
std::string describe_search(const OptimisationPoints& points);

/// A line of progress.
std::string describe_point(const OptimisationPoints& points, std::size_t point, const PointRow& row);

/// The settings and goals at a point that has all of them, and the reasons to doubt it.
std::string describe_best(const OptimisationPoints& points, std::size_t point, const PointRow& row);

/// The point's own --set options, ready for a shell.
std::string set_options(const OptimisationPoints& points, std::size_t point);

}  // namespace hornbeam::study
