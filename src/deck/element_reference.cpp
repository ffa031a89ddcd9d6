#include "deck/element_reference.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <sstream>

#include "core/units.hpp"
#include "deck/placement.hpp"
#include "deck/section.hpp"
#include "deck/wake.hpp"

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

/// `label`, then `text` in lines that start at the column `indent`.
std::string hanging_paragraph(std::string_view label, std::size_t indent, const std::string& text) {
  constexpr std::size_t width = 100;
  std::string done;
  std::string line = fmt::format("{:<{}}", label, indent);
  std::istringstream words(text);
  for (std::string word; words >> word;) {
    if (line.size() > indent && line.size() + word.size() >= width) {
      done += line + '\n';
      line.assign(indent, ' ');
    }
    line += (line.size() > indent ? " " : "") + word;
  }
  return done + line + '\n';
}

std::string list_keys(const KeyTable& table, std::size_t longest) {
  std::string text;
  for (const Parameter& parameter : table.parameters) {
    text += hanging_paragraph(fmt::format("  {}", parameter.name), longest + 4, parameter_hint(parameter));
  }
  for (const Part& part : table.parts) {
    text += hanging_paragraph(fmt::format("  {}", part.name), longest + 4, std::string(part.description));
  }
  return text;
}

}  // namespace

std::string plain_text(std::string_view markdown) {
  std::string text(markdown);
  for (auto middle = text.find("]("); middle != std::string::npos; middle = text.find("](")) {
    const auto start = text.rfind('[', middle);
    const auto end = text.find(')', middle);
    const std::string target = text.substr(middle + 2, end - middle - 2);
    text.replace(start, end + 1 - start,
                 fmt::format("{} (docs/{})", text.substr(start + 1, middle - start - 1),
                             target.starts_with('#') ? "elements.md" : target));
  }
  std::ranges::replace(text, '`', '\'');
  return text;
}

std::string parameter_hint(const Parameter& parameter) {
  std::string values = describe_values(parameter);
  std::erase(values, '`');
  if (parameter.presence == Presence::required) {
    values += "; required";
  } else if (const auto fallback = fallback_text(parameter)) {
    values += "; default " + *fallback;
  }
  return fmt::format("{} [{}]", plain_text(parameter.description), values);
}

std::string element_help(const ElementType& type) {
  const KeyTable own{type.parameters};
  const KeyTable placement = with_placement({.parts = {pivot_key, leg_key, wake_key}});
  const auto longest_in = [](const KeyTable& table) {
    std::size_t longest = 0;
    for (const std::string_view name : table.names()) {
      longest = std::max(longest, name.size());
    }
    return longest;
  };
  const std::size_t longest = std::max(longest_in(own), longest_in(placement));
  return fmt::format("{}\n{}\nLike every element it has a name, a type, and a place by z or s:\n{}",
                     hanging_paragraph("", 0, fmt::format("{}: {}", type.name, plain_text(type.description))),
                     list_keys(own, longest), list_keys(placement, longest));
}

std::string element_list() {
  std::size_t longest = 0;
  for (const ElementType& type : element_types()) {
    longest = std::max(longest, type.name.size());
  }
  std::string text = "Elements:\n";
  for (const ElementType& type : element_types()) {
    const std::string about = plain_text(type.description) + ' ';
    text += hanging_paragraph(fmt::format("  {}", type.name), longest + 4, about.substr(0, about.find(". ")));
  }
  return text;
}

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
