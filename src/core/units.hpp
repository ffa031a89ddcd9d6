#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "core/dimension.hpp"

namespace hornbeam {

struct Unit {
  double scale = 1;  ///< to SI, or to eV, eV/c and eV/c^2
  Dimension dimension;
};

/// Reads symbols with SI prefixes, joined by `*`, `/` or a space and raised by `^`: "MV/m", "keV/c^2", "1/m".
std::optional<Unit> parse_unit(std::string_view text);

/// The dimension of a * b^exponent.
Dimension combine(const Dimension& a, const Dimension& b, int exponent);

/// The unit of scale 1, as parse_unit reads it; empty for a pure number.
std::string base_unit(const Dimension& dimension);

/// For messages: "a length (m)".
std::string describe_dimension(const Dimension& dimension);

/// For people: four digits, with the prefix that suits the size, and angles in degrees.
std::string format_quantity(double value, const Dimension& dimension);

}  // namespace hornbeam
