#include "io/text/column_table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "io/text/table_header.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam {
namespace {

bool is_argument_name(std::string_view name) {
  constexpr std::array<std::string_view, 12> names{"z",    "s",        "x",   "y",      "r",        "t",
                                                   "time", "position", "pos", "radius", "distance", "length"};
  return std::ranges::find(names, name) != names.end();
}

bool is_argument(const ColumnLabel& label) {
  const auto unit = parse_column_unit(label.unit);
  return is_argument_name(label.name) ||
         (unit && (unit->dimension == dimension::length || unit->dimension == dimension::time));
}

void apply_header(TableHeader header, ColumnTable& table) {
  auto& labels = header.labels;
  if (is_argument(labels[1]) && !is_argument(labels[0])) {
    std::swap(labels[0], labels[1]);
    std::swap(table.argument, table.value);
  }
  if (labels[1].unit == labels[0].name) {  // "f(t)" gives no unit
    labels[1].unit.clear();
  }
  table.argument_dimension = convert_column(table.argument, labels[0].unit, header.where);
  table.value_dimension = convert_column(table.value, labels[1].unit, header.where);
}

}  // namespace

std::optional<Dimension> convert_column(std::vector<double>& numbers, const std::string& unit_text,
                                        const SourceLocation& where) {
  constexpr std::array<std::string_view, 9> unitless{"",     "1",          "-",          "a.u.",  "au",
                                                     "norm", "normalised", "normalized", "counts"};
  const std::string lower = to_lower(unit_text);
  if (lower.starts_with("arb") || std::ranges::find(unitless, lower) != unitless.end()) {
    return std::nullopt;
  }
  const auto unit = parse_column_unit(unit_text);
  if (!unit) {
    throw InputError(
        where, fmt::format("'{}' is not a known unit", unit_text),
        "Use a unit such as mm, um, ps, MV/m or T, or 'arb.' for none. If it looks garbled, save "
        "the file as UTF-8.");
  }
  for (double& number : numbers) {
    number *= unit->scale;
    if (!std::isfinite(number)) {
      throw InputError(where, fmt::format("a number in {} is too large", unit_text), "Check the unit.");
    }
  }
  return unit->dimension;
}

ColumnTable read_column_table(const std::filesystem::path& path) {
  TextTable text = read_text_table(path, single_rank());
  if (text.columns.size() != 2) {
    throw InputError(text.locate(0), fmt::format("the table has {} columns, not 2", text.columns.size()),
                     "Give the position or time in one column and the value in the other.");
  }
  if (text.columns[0].size() < 2) {
    throw InputError(text.locate(0), "the table has only one row", "Give at least two.");
  }
  auto header = find_header(text, is_argument_name);
  ColumnTable table;
  table.argument = std::move(text.columns[0]);
  table.value = std::move(text.columns[1]);
  if (header) {
    apply_header(std::move(*header), table);
  }

  const auto& argument = table.argument;
  const bool backwards = argument[1] < argument[0];
  for (std::size_t row = 1; row < argument.size(); ++row) {
    if (backwards ? argument[row] >= argument[row - 1] : argument[row] <= argument[row - 1]) {
      throw InputError(
          text.locate(row),
          fmt::format("the table {} here: {} follows {}",
                      argument[row] == argument[row - 1] ? "repeats a point" : "changes direction",
                      argument[row], argument[row - 1]),
          "Sort the rows by position or time, and give each point once.");
    }
  }
  if (backwards) {
    std::ranges::reverse(table.argument);
    std::ranges::reverse(table.value);
  }
  return table;
}

}  // namespace hornbeam
