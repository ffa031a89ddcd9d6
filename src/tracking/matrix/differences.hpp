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
using PhaseMap =
    std::function<std::optional<std::vector<PhaseVector>>(const std::vector<PhaseVector>&, double)>;

/// Its two doubts are relative to the largest of its values, or to 1.
struct MatrixColumn {
  PhaseVector values{};
  double error = 0;  ///< estimated; infinite if no values were found
  double kink = 0;   ///< by which the slopes on the two sides of zero differ from the values, their mean
  std::size_t row_of_kink = 0;
};

/// The derivatives of `map` at zero, from central differences of ever smaller size. `rounding` is that of the
/// map's values.
std::array<MatrixColumn, phase_space_size> differentiate(const PhaseMap& map, double rounding);

}  // namespace hornbeam
