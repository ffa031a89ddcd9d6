#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "core/constants.hpp"
#include "io/hdf5/hdf5.hpp"
#include "io/maps/field_mesh.hpp"
#include "io/output_file.hpp"

namespace hornbeam {
namespace {

struct MeshToWrite {
  GridGeometry geometry = GridGeometry::cylindrical;
  FieldGrid::Axes axes;
  /// By quantity and direction, in the file's time convention.
  std::map<std::pair<GridQuantity, std::size_t>, std::vector<std::complex<double>>> components{};
};

MeshToWrite mesh_of(const MapFile& map, const SourceLocation& source) {
  if (const auto* table = std::get_if<AxisTable>(&map.content)) {
    if (map.notes.period) {
      throw InputError(source, "a FieldMesh cannot repeat the cells of a travelling-wave table",
                       "Name the table itself in the deck.");
    }
    if (map.dimension != dimension::electric_field && map.dimension != dimension::magnetic_field) {
      throw InputError(source, "the table does not say which field it holds", "Give --columns z,Ez or z,Bz.");
    }
    const auto quantity =
        map.dimension == dimension::electric_field ? GridQuantity::electric : GridQuantity::magnetic;
    MeshToWrite mesh{.axes = {std::vector{0.0}, std::vector{0.0}, table->z}};
    if (!table->imaginary.empty() && !map.notes.frequency) {
      throw InputError(source, "the map is complex, but has no frequency", "Give --frequency.");
    }
    auto& values = mesh.components[{quantity, 2}];
    values.assign(table->value.begin(), table->value.end());
    for (std::size_t row = 0; row < table->imaginary.size(); ++row) {
      values[row].imag(-table->imaginary[row]);
    }
    return mesh;
  }
  const FieldGrid& grid = *std::get<std::shared_ptr<const FieldGrid>>(map.content);
  if (grid.holds(GridQuantity::flag)) {
    throw InputError(source, "a FieldMesh cannot hold a flag", "Write text or GDF.");
  }
  MeshToWrite mesh{grid.geometry(), grid.axes()};
  for (std::size_t k = 0; k < grid.components().size(); ++k) {
    const GridComponent& component = grid.components()[k];
    const bool is_imaginary = grid.is_imaginary(component, !map.notes.frequency);
    if (is_imaginary && !map.notes.frequency) {
      throw InputError(source, "the map is complex, but has no frequency", "Give --frequency.");
    }
    auto& values = mesh.components[{component.quantity, component.direction}];
    values.resize(grid.node_count());
    for (std::size_t node = 0; node < values.size(); ++node) {
      values[node] +=
          is_imaginary ? std::complex(0.0, -grid.value(node, k)) : std::complex(grid.value(node, k));
    }
  }
  return mesh;
}

double even_spacing(const std::vector<double>& nodes, const SourceLocation& source) {
  constexpr double rounding = 1e-3;  // of a cell
  const double spacing =
      nodes.size() == 1 ? 0 : (nodes.back() - nodes.front()) / static_cast<double>(nodes.size() - 1);
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    if (std::abs(nodes.front() + static_cast<double>(i) * spacing - nodes[i]) > rounding * spacing) {
      throw InputError(
          source, fmt::format("the point at {} m is off the even spacing that a FieldMesh needs", nodes[i]),
          "Write text or GDF.");
    }
  }
  return spacing;
}

void fill_mesh_file(const std::filesystem::path& path, const MeshToWrite& mesh, const MapNotes& notes,
                    const SourceLocation& source) {
  std::array<std::int64_t, 3> size{};
  std::array<double, 3> spacing{};
  std::array<double, 3> origin{};
  for (std::size_t axis = 0; axis < 3; ++axis) {
    size.at(axis) = std::ssize(mesh.axes.at(axis));
    spacing.at(axis) = even_spacing(mesh.axes.at(axis), source);
    origin.at(axis) = mesh.axes.at(axis).front();
  }
  hdf5::Node root = hdf5::Node::create_file(path);
  root.set_attribute("openPMD", "2.0.0");
  root.set_attribute("openPMDextension", "BeamPhysics");
  root.set_attribute("dataType", "openPMD");
  root.set_attribute("software", "Hornbeam");
  root.set_attribute("externalFieldPath", "/ExternalFieldPath/%T/");
  hdf5::Node group = root.add_group("ExternalFieldPath").add_group("1");
  group.set_attribute("gridGeometry",
                      mesh.geometry == GridGeometry::cylindrical ? "cylindrical" : "rectangular");
  group.set_attribute("gridSize", size);
  group.set_attribute("gridSpacing", spacing);
  group.set_attribute("gridOriginOffset", origin);
  group.set_attribute("gridLowerBound", std::array<std::int64_t, 3>{});
  group.set_attribute("eleAnchorPt", "beginning");
  group.set_attribute("harmonic", std::int64_t{notes.frequency ? 1 : 0});
  group.set_attribute("fundamentalFrequency", notes.frequency.value_or(0));
  group.set_attribute("RFphase", notes.phase / (2 * constants::pi));
  group.set_attribute("fieldScale", 1.0);

  const std::vector<std::string> labels = field_mesh::axis_labels(mesh.geometry);
  group.set_attribute("axisLabels", labels);
  for (const auto& [key, values] : mesh.components) {
    const auto& record = *std::ranges::find(field_mesh::records, key.first, &field_mesh::Record::quantity);
    hdf5::Node component =
        group.add_dataset<hdf5::Complex>(std::string(record.name) + "/" + labels[key.second],
                                         {size.begin(), size.end()}, hdf5::Storage::contiguous);
    component.write_part(0, values);
    component.set_attribute("unitSI", 1.0);
    component.set_attribute("unitDimension", record.powers);
    component.set_attribute("unitSymbol", record.unit);
  }
  root.flush_file();
}

}  // namespace

void write_field_mesh(const std::filesystem::path& path, const MapFile& map, const SourceLocation& source) {
  const MeshToWrite mesh = mesh_of(map, source);
  PendingFile file(path);
  try {
    fill_mesh_file(file.temporary_path(), mesh, map.notes, source);
  } catch (const hdf5::Error& error) {
    throw RunError(
        fmt::format("{}: {}\n  Check the free space and permissions.", path.string(), error.what()));
  }
  file.commit();
}

}  // namespace hornbeam
