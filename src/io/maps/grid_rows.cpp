#include "io/maps/grid_rows.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace hornbeam {
namespace {

/// The share of a cell by which rounding may have moved a coordinate.
constexpr double jitter = 5e-3;

std::vector<double> distinct(std::vector<double> values) {
  std::ranges::sort(values);
  values.erase(std::unique(values.begin(), values.end()), values.end());
  return values;
}

/// Takes values that differ only by rounding as one node.
void merge_neighbours(std::vector<double>& nodes) {
  double widest = 0;
  for (std::size_t i = 1; i < nodes.size(); ++i) {
    widest = std::max(widest, nodes[i] - nodes[i - 1]);
  }
  const auto is_close = [&](double a, double b) { return b - a < jitter * widest; };
  nodes.erase(std::unique(nodes.begin(), nodes.end(), is_close), nodes.end());
}

std::size_t nearest(const std::vector<double>& nodes, double value) {
  const auto above = std::lower_bound(nodes.begin() + 1, nodes.end() - 1, value);
  return static_cast<std::size_t>(above - nodes.begin()) - (value - above[-1] < *above - value ? 1 : 0);
}

FieldGrid::Axes find_axes(const GridRows& rows, const SourceLocation& where) {
  const bool round = rows.geometry == GridGeometry::cylindrical;
  const bool flat = rows.coordinates[1].empty();
  const std::size_t count = rows.coordinates[2].size();
  FieldGrid::Axes axes{distinct(rows.coordinates[0]), flat ? std::vector{0.0} : distinct(rows.coordinates[1]),
                       distinct(rows.coordinates[2])};
  if (node_count(axes) != static_cast<double>(count)) {
    std::ranges::for_each(axes, merge_neighbours);
  }
  const std::string shape =
      flat ? fmt::format("{} values of {} and {} of z", axes[0].size(), round ? 'r' : 'x', axes[2].size())
           : fmt::format("{} values of x, {} of y and {} of z", axes[0].size(), axes[1].size(),
                         axes[2].size());
  if (axes[0].size() < 2 || (!flat && axes[1].size() < 2) || axes[2].size() < 2) {
    throw InputError(where, "the map has " + shape, "A grid needs two or more along each axis.");
  }
  if (node_count(axes) != static_cast<double>(count)) {
    throw InputError(where, fmt::format("the map has {}, but {} rows", shape, count),
                     "Give every point of the grid once, in any order.");
  }
  if (round && std::abs(axes[0][0]) < jitter * (axes[0][1] - axes[0][0])) {
    axes[0][0] = 0;
  }
  if (round && axes[0][0] < 0) {
    throw InputError(where, "the map has a negative r", "Give only the half with r >= 0.");
  }
  return axes;
}

std::vector<double> with_each_run_twice(const std::vector<double>& values, std::ptrdiff_t length) {
  std::vector<double> doubled;
  for (auto run = values.begin(); run != values.end(); run += length) {
    doubled.insert(doubled.end(), run, run + length);
    doubled.insert(doubled.end(), run, run + length);
  }
  return doubled;
}

}  // namespace

std::shared_ptr<const FieldGrid> assemble_grid(const GridRows& rows, const SourceLocation& where) {
  FieldGrid::Axes axes = find_axes(rows, where);
  const std::size_t count = rows.coordinates[2].size();
  const std::size_t width = rows.components.size();
  std::vector<double> values(count * width);
  std::vector<bool> filled(count);
  for (std::size_t row = 0; row < count; ++row) {
    std::size_t node = 0;
    for (std::size_t axis = 0; axis < 3; ++axis) {
      if (axes[axis].size() > 1) {
        node = node * axes[axis].size() + nearest(axes[axis], rows.coordinates[axis][row]);
      }
    }
    if (filled[node]) {
      throw InputError(where, fmt::format("row {} of the map repeats a point", row + 1),
                       "Give every point of the grid once, in any order.");
    }
    filled[node] = true;
    for (std::size_t k = 0; k < width; ++k) {
      values[node * width + k] = rows.values[k][row];
    }
  }
  if (rows.height > 0) {
    axes[1] = even_nodes(-rows.height / 2, rows.height / 2, 2, where);
    values = with_each_run_twice(values, std::ssize(axes[2]) * std::ssize(rows.components));
  }
  return std::make_shared<FieldGrid>(rows.geometry, std::move(axes), rows.components, std::move(values));
}

double node_count(const FieldGrid::Axes& axes) {
  return static_cast<double>(axes[0].size()) * static_cast<double>(axes[1].size()) *
         static_cast<double>(axes[2].size());
}

std::vector<double> even_nodes(double first, double last, std::size_t count, const SourceLocation& where) {
  std::vector<double> nodes{first};
  for (std::size_t i = 1; i < count; ++i) {
    nodes.push_back(std::lerp(first, last, static_cast<double>(i) / static_cast<double>(count - 1)));
    if (!(nodes[i] > nodes[i - 1]) || !std::isfinite(last - first)) {
      throw InputError(where, fmt::format("{} points from {} to {} m do not ascend", count, first, last),
                       "Check the grid's origin and spacing.");
    }
  }
  return nodes;
}

std::shared_ptr<const FieldGrid> make_checked_grid(GridGeometry geometry, FieldGrid::Axes axes,
                                                   std::vector<GridComponent> components,
                                                   std::vector<double> values, const SourceLocation& where) {
  if (!std::ranges::all_of(values, [](double value) { return std::isfinite(value); })) {
    throw InputError(where, "the map has a value that is far too large", "Check its units.");
  }
  return std::make_shared<FieldGrid>(geometry, std::move(axes), std::move(components), std::move(values));
}

}  // namespace hornbeam
