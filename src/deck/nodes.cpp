#include "deck/nodes.hpp"

#include <fmt/format.h>

namespace hornbeam {

Node stand_in_beam() {
  return parse_yaml("{charge: 1 e, count: 1000, distribution: {kinetic_energy: 1 MeV}}", {"a stand-in beam"});
}

std::string with_unit(double value, std::string_view unit) {
  return fmt::format("{:.14g}{}{}", value == 0 ? 0.0 : value, unit.empty() ? "" : " ", unit);
}

}  // namespace hornbeam
