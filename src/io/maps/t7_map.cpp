#include "io/maps/t7_map.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/constants.hpp"
#include "io/maps/grid_rows.hpp"

namespace hornbeam {
namespace {

/// A line of the header: least, greatest, number of intervals.
struct T7Range {
  double begin = 0;  // m
  double end = 0;
  double points = 0;

  static bool fits(const std::vector<double>& row) {
    return row.size() == 3 && row[1] > row[0] && row[2] >= 1 && is_whole(row[2]);
  }

  static T7Range from(const std::vector<double>& row, const SourceLocation& where) {
    if (!fits(row)) {
      throw InputError(where, "this is not a range of a T7 map",
                       "Give the least and the greatest value in cm, and the number of intervals.");
    }
    return {row[0] / 100, row[1] / 100, row[2] + 1};
  }

  [[nodiscard]] std::vector<double> nodes(const SourceLocation& where) const {
    return even_nodes(begin, end, static_cast<std::size_t>(points), where);
  }
};

/// The numbers after the header, however they are spread over lines. Memory grows only with what is there.
std::vector<double> read_t7_records(NumberRows& rows, const T7Range& r, const T7Range& z, double width) {
  const double expected = r.points * z.points * width;
  std::vector<double> numbers;
  for (const auto* row = &rows.next(); !row->empty(); row = &rows.next()) {
    numbers.insert(numbers.end(), row->begin(), row->end());
  }
  if (static_cast<double>(numbers.size()) != expected) {
    throw InputError(
        {rows.where().file},
        fmt::format("a T7 map of {} points in r and {} in z has {} numbers after its header, not {}",
                    r.points, z.points, expected, numbers.size()),
        "Check that the file is whole. The header counts intervals; any other table needs 'columns'.");
  }
  if (r.begin < 0) {
    throw InputError({rows.where().file}, "the map has a negative r", "Give only the half with r >= 0.");
  }
  return numbers;
}

std::shared_ptr<const FieldGrid> make_t7_grid(const T7Range& r, const T7Range& z,
                                              std::vector<GridComponent> components,
                                              std::vector<double> values, const SourceLocation& where) {
  return make_checked_grid(GridGeometry::cylindrical, {r.nodes(where), {0.0}, z.nodes(where)},
                           std::move(components), std::move(values), where);
}

/// Records are Ez, Er, |E| in MV/m and Hphi in A/m, with z fastest.
MapFile read_superfish_map(NumberRows& rows, const T7Range& z, double megahertz) {
  if (!(megahertz > 0) || !std::isfinite(1e6 * megahertz)) {
    throw InputError(rows.where(), fmt::format("the frequency is {} MHz", megahertz), "Correct it.");
  }
  const std::vector<double> third = rows.next();
  const T7Range r = T7Range::from(third, rows.where());
  const std::vector<double> records = read_t7_records(rows, r, z, 4);
  std::vector<double> values;
  for (std::size_t i = 0; i < records.size(); i += 4) {
    values.insert(values.end(),
                  {1e6 * records[i + 1], 1e6 * records[i], constants::vacuum_permeability * records[i + 3]});
  }
  return {make_t7_grid(
              r, z, {{GridQuantity::electric, 0}, {GridQuantity::electric, 2}, {GridQuantity::magnetic, 1}},
              std::move(values), {rows.where().file}),
          std::nullopt,
          {.frequency = 1e6 * megahertz}};
}

/// Records are Fr and Fz, with r fastest.
MapFile read_poisson_map(NumberRows& rows, const T7Range& r, const T7Range& z,
                         const std::optional<Unit>& unit) {
  const SourceLocation where{rows.where().file};
  const std::vector<double> records = read_t7_records(rows, r, z, 2);
  if (!unit) {
    throw InputError(
        where, "a static T7 map says neither what it holds nor in which unit",
        "In a deck, give 'field: magnetic' for gauss, or 'field: electric' with 'peak' or 'scale' (1 for "
        "V/m, 100 for V/cm). To convert it, give --unit.");
  }
  const auto radii = static_cast<std::size_t>(r.points);
  const auto planes = static_cast<std::size_t>(z.points);
  std::vector<double> values;
  for (std::size_t i = 0; i < radii; ++i) {
    for (std::size_t k = 0; k < planes; ++k) {
      const std::size_t at = 2 * (k * radii + i);
      values.insert(values.end(), {unit->scale * records[at], unit->scale * records[at + 1]});
    }
  }
  const auto quantity =
      unit->dimension == dimension::electric_field ? GridQuantity::electric : GridQuantity::magnetic;
  return {.content = make_t7_grid(r, z, {{quantity, 0}, {quantity, 2}}, std::move(values), where),
          .took_unit = true};
}

}  // namespace

bool is_t7_map(const LeadingRows& start) {
  for (const char* prefix : {"1D", "2D", "3D", "Astra"}) {
    for (const char* kind : {"Dynamic", "MagnetoStatic", "ElectroStatic"}) {
      if (!start.words.empty() && start.words[0] == std::string(prefix) + kind) {
        throw InputError({start.file}, "this is one of OPAL's maps, which Hornbeam does not read",
                         "Use the T7 file that Superfish or Poisson wrote.");
      }
    }
  }
  const auto& [first, second, third] = start.rows;
  const bool is_table = start.widest_caption > 0 && third.size() == 3;
  return T7Range::fits(first) && (second.size() == 1 || (T7Range::fits(second) && !is_table));
}

MapFile read_t7_map(const std::filesystem::path& path, const std::optional<Unit>& static_unit) {
  NumberRows rows(path);
  std::vector<double> row = rows.next();
  const T7Range first = T7Range::from(row, rows.where());
  row = rows.next();
  return row.size() == 1 ? read_superfish_map(rows, first, row[0])
                         : read_poisson_map(rows, first, T7Range::from(row, rows.where()), static_unit);
}

}  // namespace hornbeam
