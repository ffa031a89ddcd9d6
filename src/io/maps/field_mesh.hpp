#pragma once

#include <array>

#include "elements/field_grid.hpp"
#include "hornbeam/core/error.hpp"
#include "io/maps/map_file.hpp"

// The FieldMesh files of openPMD-beamphysics. Their time factor is exp(-i omega t), the conjugate of ours.
namespace hornbeam {

namespace field_mesh {

struct Record {
  GridQuantity quantity;
  const char* name;
  const char* unit;
  std::array<double, 7>
      powers;  ///< of length, mass, time, current, temperature, amount and luminous intensity
};

inline constexpr std::array<Record, 2> records{
    {{GridQuantity::electric, "electricField", "V/m", {1, 1, -3, -1}},
     {GridQuantity::magnetic, "magneticField", "T", {0, 1, -2, -1}}}};

inline std::vector<std::string> axis_labels(GridGeometry geometry) {
  return geometry == GridGeometry::cylindrical ? std::vector<std::string>{"r", "theta", "z"}
                                               : std::vector<std::string>{"x", "y", "z"};
}

}  // namespace field_mesh

/// Whether the file is HDF5 and names a path of external fields. Throws InputError.
bool is_field_mesh(const std::filesystem::path& path);

/// With its scale and phase applied. A mesh of the axis alone becomes a table. Throws InputError.
MapFile read_field_mesh(const std::filesystem::path& path);

/// `map` is static unless its notes have a frequency. Throws InputError, naming `source`, for one that a mesh
/// cannot hold, and RunError.
void write_field_mesh(const std::filesystem::path& path, const MapFile& map, const SourceLocation& source);

}  // namespace hornbeam
