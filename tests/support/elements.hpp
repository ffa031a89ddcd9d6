#pragma once

#include <algorithm>
#include <functional>
#include <string>
#include <utility>

#include "elements/element.hpp"
#include "elements/element_type.hpp"

namespace hornbeam {

/// An element as a deck would build it, named after its type.
inline PlacedElement place(const std::string& type, decltype(ParameterValues::values) given,
                           const Frame& frame = {}) {
  const ElementType& row = *std::ranges::find(element_types(), type, &ElementType::name);
  for (const Parameter& parameter : row.parameters) {
    if (!std::holds_alternative<std::monostate>(parameter.fallback)) {
      given.emplace(parameter.name, parameter.fallback);
    }
  }
  return {type, type, frame, row.build({std::move(given), {}})};
}

inline Frame at_z(double z) { return {.origin = {0, 0, z}}; }

inline AxisTable tabulate(double begin, double end, int rows, const std::function<double(double)>& function) {
  AxisTable table;
  for (int row = 0; row < rows; ++row) {
    table.z.push_back(begin + (end - begin) * row / (rows - 1));
    table.value.push_back(function(table.z.back()));
  }
  return table;
}

}  // namespace hornbeam
