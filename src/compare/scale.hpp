#pragma once

#include <optional>

#include "compare/result.hpp"

namespace hornbeam {

/// What a relative tolerance of a statistic is a share of. Both rows have the statistic, and `b` is the
/// reference. Nothing if it has no meaning there, like the beta function of a beam without emittance.
std::optional<double> comparison_scale(std::size_t measure, const ResultRow& a, const ResultRow& b);

}  // namespace hornbeam
