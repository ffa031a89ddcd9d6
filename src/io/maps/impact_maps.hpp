#pragma once

#include "elements/field_grid.hpp"
#include "io/maps/map_file.hpp"

// The maps of IMPACT-T, other than T7. Nothing in them tells them from plain tables. All throw InputError.
namespace hornbeam {

/// One of the two blocks of element type 105, each a Fourier series or a table. The other is not judged.
MapFile read_rfdata(const std::filesystem::path& path, GridQuantity quantity);

/// The bare Fourier coefficients of types 103 and 104, over one `period` (m) from z = 0.
MapFile read_rfdata_series(const std::filesystem::path& path, double period);

/// The complex E and B of type 111.
MapFile read_impact_3d_map(const std::filesystem::path& path);

}  // namespace hornbeam
