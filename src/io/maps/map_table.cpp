#include "io/maps/map_table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cctype>

#include "elements/field_grid.hpp"
#include "io/text/column_table.hpp"
#include "io/text/table_header.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam {
namespace {

/// `name` as the header's line spells it, looking from `start` on, which moves past it.
std::string spelling_in(const std::string& line, const std::string& name, std::size_t& start) {
  const std::string lower = to_lower(line);
  const auto is_letter = [&](std::size_t i) {
    return i < lower.size() && std::isalnum(static_cast<unsigned char>(lower[i])) != 0;
  };
  for (auto at = lower.find(name, start); at != std::string::npos; at = lower.find(name, at + 1)) {
    const auto bracket = at == 0 ? std::string::npos : lower.find_last_of("[]()", at - 1);
    const bool in_unit = bracket != std::string::npos && (lower[bracket] == '[' || lower[bracket] == '(');
    if (!in_unit && (at == 0 || !is_letter(at - 1)) && !is_letter(at + name.size())) {
      start = at + name.size();
      return line.substr(at, name.size());
    }
  }
  return name;
}

void apply_labels(const TableHeader& header, const std::string& line, std::vector<NamedColumn>& columns) {
  std::size_t start = 0;
  for (std::size_t i = 0; i < columns.size(); ++i) {
    const std::string label = spelling_in(line, header.labels[i].name, start);
    columns[i].name = label.substr(0, label.find(' '));  // of "Ez on the axis"
    convert_column(columns[i].values, header.labels[i].unit, header.where);
  }
}

}  // namespace

bool is_map_column(std::string_view name) {
  constexpr std::array<std::string_view, 23> names{"x",  "y",  "z",  "r",  "t",  "e",    "b",   "h",
                                                   "ex", "ey", "ez", "er", "bx", "by",   "bz",  "br",
                                                   "hx", "hy", "hz", "hr", "s",  "bphi", "hphi"};
  if (name.ends_with("re") || name.ends_with("im")) {
    name.remove_suffix(2);
  }
  return std::ranges::find(names, name) != names.end();
}

std::vector<NamedColumn> name_columns(TextTable table, const std::vector<std::string>& names) {
  const auto header = find_header(table, is_map_column);
  if (names.empty() ? !header : names.size() != table.columns.size()) {
    throw InputError(
        table.locate(0),
        fmt::format("the table has {} columns, but {} names for them", table.columns.size(), names.size()),
        "Name each in a header such as '# r [mm] z [mm] Er Ez', or with --columns r,z,Er,Ez.");
  }
  std::vector<NamedColumn> columns(table.columns.size());
  for (std::size_t i = 0; i < columns.size(); ++i) {
    columns[i].values = std::move(table.columns[i]);
  }
  if (header) {
    apply_labels(*header, std::ranges::find(table.captions, header->where.line, &Caption::line)->text,
                 columns);
  }
  for (std::size_t i = 0; i < names.size(); ++i) {
    columns[i].name = names[i];
  }
  return columns;
}

std::vector<NamedColumn> columns_of(const MapFile& map) {
  if (const auto* table = std::get_if<AxisTable>(&map.content)) {
    const std::string name = map.dimension == dimension::electric_field ? "Ez" : "Bz";
    if (table->imaginary.empty()) {
      return {{"z", table->z}, {name, table->value}};
    }
    return {{"z", table->z}, {name + "Re", table->value}, {name + "Im", table->imaginary}};
  }
  const FieldGrid& grid = *std::get<std::shared_ptr<const FieldGrid>>(map.content);
  const auto labels =
      grid.geometry() == GridGeometry::cylindrical ? std::array{"r", "phi", "z"} : std::array{"x", "y", "z"};
  std::vector<NamedColumn> columns;
  const auto add = [&](std::string name, const auto& value_at) {
    NamedColumn& column = columns.emplace_back(NamedColumn{std::move(name)});
    for (std::size_t node = 0; node < grid.node_count(); ++node) {
      column.values.push_back(value_at(node));
    }
  };
  std::size_t stride = grid.node_count();
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const std::vector<double>& nodes = grid.axes().at(axis);
    stride /= nodes.size();
    if (nodes.size() > 1) {
      add(labels.at(axis), [&](std::size_t node) { return nodes[node / stride % nodes.size()]; });
    }
  }
  for (std::size_t k = 0; k < grid.components().size(); ++k) {
    const auto [quantity, direction, part] = grid.components()[k];
    const char* suffix = part == ComplexPart::unstated ? "" : part == ComplexPart::real ? "Re" : "Im";
    add(quantity == GridQuantity::flag ? "flag"
                                       : fmt::format("{}{}{}", quantity == GridQuantity::electric ? 'E' : 'B',
                                                     labels.at(direction), suffix),
        [&](std::size_t node) { return grid.value(node, k); });
  }
  return columns;
}

}  // namespace hornbeam
