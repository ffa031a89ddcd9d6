#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <optional>
#include <vector>

namespace hornbeam {

inline constexpr std::size_t phase_space_size = 6;
/// x, x', y, y', z and delta, in m and rad.
using PhaseVector = std::array<double, phase_space_size>;

/// Takes offsets from the reference at one place to those at another, or fails. It is told the size that they
/// have at either place.
using PhaseMap = std::function<std::optional<std::vector<PhaseVector>>(const std::vector<PhaseVector>&, double)>;

struct MatrixColumn {
  PhaseVector values{};
  double error = 0;  ///< estimated, over the largest of the values or 1; infinite if none were found
};

/// The derivatives of `map` at zero, from central differences of ever smaller size. `rounding` is that of the
/// map's values.
std::array<MatrixColumn, phase_space_size> differentiate(const PhaseMap& map, double rounding);

}  // namespace hornbeam
