#pragma once

#include <vector>

#include "space_charge/grid/node_grid.hpp"
#include "space_charge/misfit.hpp"

namespace hornbeam::space_charge {

/// A grid, and the way in which it turns sources into fields.
class GridField : public GridGeometry {
 public:
  /// Sizes the grid.
  virtual void lay_over(const ChargeLayout& layout) = 0;

  /// What tells against the grid before any sources are on it.
  [[nodiscard]] virtual Misfit judge_shape(const Charges& /*charges*/, const ChargeLayout& /*layout*/,
                                           Communicator& /*ranks*/) const {
    return {};
  }

  /// Adds the field of one band's `sources`, and of their images, to `fields`.
  virtual void add_field(const GridNodes& sources, const Band& band, const ChargeLayout& layout,
                         GridNodes& fields) = 0;
};

}  // namespace hornbeam::space_charge
