#include "deck/element_reference.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/units.hpp"
#include "deck/section.hpp"

namespace hornbeam {
namespace {

std::string describe_values(const Parameter& parameter) {
  const std::string_view range = parameter.range == Range::positive       ? ", > 0"
                                 : parameter.range == Range::non_negative ? ", >= 0"
                                                                          : "";
  switch (parameter.kind) {
    case ParameterKind::flag:
      return "`true`, `false`";
    case ParameterKind::choice:
      return fmt::format("`{}`", fmt::join(parameter.choices, "`, `"));
    case ParameterKind::name:
      return "name";
    case ParameterKind::map_file:
      return "path";
    case ParameterKind::map_columns:
      return "`{role: column}`";
    case ParameterKind::integer:
      return fmt::format("whole number{}", range);
    default:
      std::vector<std::string> units;
      units.reserve(parameter.dimensions.size());
      for (const Dimension& unit : parameter.dimensions) {
        units.push_back(unit == dimension::none ? "number" : base_unit(unit));
      }
      return fmt::format("{}{}", fmt::join(units, " or "), range);
  }
}

}  // namespace

std::string element_reference(const ElementType& type) {
  std::string text =
      fmt::format("## {}\n\n{}\n\n| key | value | default | meaning |\n| --- | --- | --- | --- |\n",
                  type.name, type.description);
  for (const Parameter& parameter : type.parameters) {
    text += fmt::format(
        "| `{}` | {} | {} | {} |\n", parameter.name, describe_values(parameter),
        parameter.presence == Presence::required ? "required" : fallback_text(parameter).value_or("none"),
        parameter.description);
  }
  return text;
}

}  // namespace hornbeam
