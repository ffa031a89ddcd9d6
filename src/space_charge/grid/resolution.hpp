#pragma once

#include <vector>

#include "space_charge/grid/node_grid.hpp"

// Two estimates of the share of the force that a grid misses because its cells are too large.
namespace hornbeam::space_charge {

/// From how much the `sources` vary from node to node, beyond their shot noise. It shows lumps that are
/// smaller than a cell, of whose field the grid holds next to nothing.
double error_of_rough_sources(const GridNodes& sources, const GridGeometry& geometry,
                              const ChargeLayout& layout);

/// From how much a little more smoothing would weaken the `fields` where the particles are. It shows
/// structure of a few cells.
double error_of_rough_fields(const GridNodes& sources, const GridNodes& fields, const GridGeometry& geometry);

}  // namespace hornbeam::space_charge
