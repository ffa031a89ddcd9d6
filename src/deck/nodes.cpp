#include "deck/nodes.hpp"

#include <fmt/format.h>

namespace hornbeam {

std::string with_unit(double value, std::string_view unit) {
  return fmt::format("{:.14g}{}{}", value == 0 ? 0.0 : value, unit.empty() ? "" : " ", unit);
}

}  // namespace hornbeam
