#pragma once

#include <array>
#include <memory>
#include <vector>

#include "elements/field_grid.hpp"
#include "hornbeam/core/error.hpp"

namespace hornbeam {

/// A map with one row for each node, in any order. The columns are finite, in SI and equally long.
struct GridRows {
  GridGeometry geometry = GridGeometry::cartesian;
  std::array<std::vector<double>, 3> coordinates;  ///< the second is empty for a cylindrical or planar map
  std::vector<GridComponent> components;
  std::vector<std::vector<double>> values;  ///< for each component
  double height = 0;                        ///< m; of a planar map, which does not vary with y
};

/// Throws InputError unless the rows fill a rectilinear grid.
std::shared_ptr<const FieldGrid> assemble_grid(const GridRows& rows, const SourceLocation& where);

/// As a double, which cannot overflow.
double node_count(const FieldGrid::Axes& axes);

/// `count` evenly spaced coordinates. Throws InputError unless they are finite and ascend.
std::vector<double> even_nodes(double first, double last, std::size_t count, const SourceLocation& where);

/// As FieldGrid's constructor, but throws InputError for a value that is not finite.
std::shared_ptr<const FieldGrid> make_checked_grid(GridGeometry geometry, FieldGrid::Axes axes,
                                                   std::vector<GridComponent> components,
                                                   std::vector<double> values, const SourceLocation& where);

}  // namespace hornbeam
