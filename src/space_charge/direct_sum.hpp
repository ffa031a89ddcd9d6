#pragma once

#include "space_charge/problem.hpp"

namespace hornbeam {

/// Sums all pairs in double precision. The fields of shaped particles may be off by `precision`.
void sum_directly(const Problem& problem, double precision, Fields& fields);

}  // namespace hornbeam
