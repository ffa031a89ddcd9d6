#pragma once

#include <memory>

#include "elements/field_grid.hpp"
#include "elements/oscillation.hpp"

namespace hornbeam {

/// How an element drives a grid's fields.
struct GridDrive {
  double scale = 1;
  Oscillation oscillation;
  double wavenumber = 0;   ///< 1/m; times z, it is taken off the phase
  bool is_static = false;  ///< then E and B are both real unless stated
};

/// `grid` holds only electric and magnetic components.
std::shared_ptr<const Element> make_grid_field(std::shared_ptr<const FieldGrid> grid, const GridDrive& drive);

}  // namespace hornbeam
