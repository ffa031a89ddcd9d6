#include "deck/nodes.hpp"

#include <fmt/format.h>

#include <cmath>

#include "core/units.hpp"

namespace hornbeam {

Node stand_in_beam() {
  return parse_yaml("{charge: 1 e, count: 1000, distribution: {kinetic_energy: 1 MeV}}", {"a stand-in beam"});
}

std::string handy_text(double value, const Dimension& dimension) {
  const bool is_handy =
      value == 0 || (std::abs(value) >= 0.1 && std::abs(value) < 1e4 && dimension != dimension::angle);
  const std::string rounded = format_quantity(value, dimension);
  const std::string symbol = is_handy ? base_unit(dimension) : rounded.substr(rounded.find(' ') + 1);
  return fmt::format("{:.14g} {}", value == 0 ? 0.0 : value / parse_unit(symbol).value_or(Unit{}).scale,
                     symbol);
}

std::string with_unit(double value, std::string_view unit) {
  for (const Dimension& prefixed :
       {dimension::length, dimension::time, dimension::frequency, dimension::electric_field}) {
    if (unit == base_unit(prefixed) && std::isfinite(value)) {
      return handy_text(value, prefixed);
    }
  }
  return fmt::format("{:.14g}{}{}", value == 0 ? 0.0 : value, unit.empty() ? "" : " ", unit);
}

}  // namespace hornbeam
