#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "core/constants.hpp"
#include "core/memory.hpp"
#include "io/hdf5/child_reader.hpp"
#include "io/hdf5/hdf5.hpp"
#include "io/maps/field_mesh.hpp"
#include "io/maps/grid_rows.hpp"
#include "io/text/number_rows.hpp"

namespace hornbeam {
namespace {

/// A mesh as plain arrays, as it leaves the process that reads it.
struct MeshContent {
  bool is_round = false;
  bool oscillates = false;
  double frequency = 0;
  FieldGrid::Axes axes;
  /// For E, then B, and each direction: the real part, then the imaginary, in our time convention. Those that
  /// the file lacks are empty.
  std::array<std::vector<double>, FieldGrid::most_components> parts;

  Parcel pack() && {
    Parcel parcel{.integers = {is_round, oscillates}, .arrays = {{frequency}}};
    std::ranges::move(axes, std::back_inserter(parcel.arrays));
    std::ranges::move(parts, std::back_inserter(parcel.arrays));
    return parcel;
  }

  static MeshContent unpack(Parcel parcel) {
    MeshContent mesh{parcel.integers[0] != 0, parcel.integers[1] != 0, parcel.arrays[0][0]};
    std::move(parcel.arrays.begin() + 1, parcel.arrays.begin() + 4, mesh.axes.begin());
    std::move(parcel.arrays.begin() + 4, parcel.arrays.end(), mesh.parts.begin());
    return mesh;
  }
};

class MeshReader {
 public:
  explicit MeshReader(const std::filesystem::path& path)
      : where_{path.string()},
        root_(hdf5::Node::open_file(path)),
        path_(mesh_path()),
        group_(root_.open(path_)) {}

  MeshContent read() && {
    read_geometry();
    const double harmonic = number("harmonic");
    mesh_.oscillates = harmonic != 0;
    mesh_.frequency = harmonic * number("fundamentalFrequency", 0);
    if (!(mesh_.frequency >= 0) || !std::isfinite(mesh_.frequency)) {
      throw hdf5::Error(fmt::format("the frequency is {} Hz", mesh_.frequency));
    }
    factor_ = number("fieldScale", 1) * turn(number("RFphase", 0));
    read_components();
    for (std::size_t axis = 0; axis < 3; ++axis) {
      mesh_.axes.at(axis) = even_nodes(origin_[axis], origin_[axis] + (size_[axis] - 1) * spacing_[axis],
                                       static_cast<std::size_t>(size_[axis]), where_);
    }
    return std::move(mesh_);
  }

 private:
  /// exp(2 pi i turns), exact for quarter turns, which then add no components.
  static std::complex<double> turn(double turns) {
    const std::complex<double> factor = std::polar(1.0, 2 * constants::pi * turns);
    return is_whole(4 * turns) ? std::complex(std::round(factor.real()), std::round(factor.imag())) : factor;
  }

  [[nodiscard]] std::string mesh_path() const {
    auto path = root_.text_attribute("externalFieldPath");
    if (!path) {
      throw hdf5::Error("the attribute externalFieldPath is missing, so this is no field map");
    }
    if (const auto mark = path->find("%T"); mark != std::string::npos) {
      const auto names = root_.open(path->substr(0, mark)).child_names();
      if (names.size() != 1) {
        throw hdf5::Error(fmt::format("the file holds {} meshes, not one", names.size()));
      }
      path->replace(mark, 2, names[0]);
    }
    return path->ends_with('/') ? *path : *path + '/';
  }

  [[nodiscard]] double number(const std::string& name, std::optional<double> otherwise = {}) const {
    const double value = group_.number_attribute(name).value_or(otherwise.value_or(std::nan("")));
    if (!std::isfinite(value)) {
      throw hdf5::Error("the attribute " + name + " is missing or not finite");
    }
    return value;
  }

  void read_geometry() {
    const std::string geometry = group_.text_attribute("gridGeometry").value_or("");
    mesh_.is_round = geometry == "cylindrical";
    if ((!mesh_.is_round && geometry != "rectangular") || number("gridCurvatureRadius", 0) != 0) {
      throw hdf5::Error("the grid is curved, or gridGeometry is neither cylindrical nor rectangular");
    }
    labels_ = field_mesh::axis_labels(mesh_.is_round ? GridGeometry::cylindrical : GridGeometry::cartesian);
    const std::vector<std::string> stated =
        group_.has_attribute("axisLabels") ? group_.attribute<std::string>("axisLabels", 3) : labels_;
    is_reversed_ = std::equal(stated.begin(), stated.end(), labels_.rbegin());
    if (stated != labels_ && !is_reversed_) {
      throw hdf5::Error(fmt::format("axisLabels is not {} or the reverse", fmt::join(labels_, ", ")));
    }
    size_ = group_.attribute<double>("gridSize", 3);
    spacing_ = group_.attribute<double>("gridSpacing", 3);
    origin_ = group_.attribute<double>("gridOriginOffset", 3);
    move_origin_to_first_point();
    const bool is_axis =
        size_[0] == 1 && size_[1] == 1 && origin_[0] == 0 && (mesh_.is_round || origin_[1] == 0);
    const bool is_grid = size_[0] >= 2 && (mesh_.is_round ? size_[1] == 1 && origin_[0] >= 0 : size_[1] >= 2);
    if (!std::ranges::all_of(size_, is_whole) || size_[2] < 2 || (!is_axis && !is_grid)) {
      throw hdf5::Error(fmt::format(
          "a {} grid of {} points from ({}) is not the axis, a grid in r >= 0 and z, or one in x, y and z",
          geometry, fmt::join(size_, " x "), fmt::join(origin_, ", ")));
    }
  }

  /// Index i lies at gridOriginOffset + i gridSpacing, and the first index is gridLowerBound.
  void move_origin_to_first_point() {
    if (!group_.has_attribute("gridLowerBound")) {
      return;
    }
    const std::vector<double> first = group_.attribute<double>("gridLowerBound", 3);
    if (!std::ranges::all_of(first, is_whole)) {
      throw hdf5::Error(fmt::format("gridLowerBound is ({}), not whole numbers", fmt::join(first, ", ")));
    }
    for (std::size_t axis = 0; axis < 3; ++axis) {
      const double shift = mesh_.is_round && axis == 1 ? 0 : first[axis] * spacing_[axis];
      // A grid that starts on the axis must not miss it by rounding.
      origin_[axis] = std::abs(origin_[axis] + shift) < 1e-12 * std::abs(shift) ? 0 : origin_[axis] + shift;
    }
  }

  void read_components() {
    std::vector<std::pair<std::size_t, std::string>> found;
    for (std::size_t slot = 0; slot < 6; ++slot) {
      const std::string name = path_ + field_mesh::records.at(slot / 3).name + "/" + labels_[slot % 3];
      if (root_.find(name)) {
        check_component(name, field_mesh::records.at(slot / 3));
        found.emplace_back(slot, name);
      }
    }
    if (found.empty()) {
      throw hdf5::Error("the mesh holds no field along its axes");
    }
    // Two parts of each component, here and in the grid, and the one that is being read.
    const double numbers = size_[0] * size_[1] * size_[2] * (4 * static_cast<double>(found.size()) + 3);
    allow_child_numbers(static_cast<std::size_t>(std::min(numbers, 1e13)));  // or its own limit would count
    if (const auto shortfall = memory_shortfall(numbers * sizeof(double))) {
      throw InputError(where_,
                       fmt::format("a mesh of {} points needs {}", fmt::join(size_, " x "), *shortfall),
                       "Use a coarser mesh.");
    }
    for (const auto& [slot, name] : found) {
      read_component(name, mesh_.parts.at(2 * slot), mesh_.parts.at(2 * slot + 1));
    }
  }

  [[nodiscard]] bool is_transposed(const hdf5::Node& component) const {
    return is_reversed_ || component.text_attribute("gridDataOrder") == "F";
  }

  void check_component(const std::string& name, const field_mesh::Record& record) const {
    const hdf5::Node component = root_.open(name);
    if (!std::ranges::equal(component.attribute<double>("unitDimension", 7), record.powers)) {
      throw hdf5::Error(fmt::format("the unitDimension of {} is not that of {}", name, record.unit));
    }
    if (!component.is_group()) {
      std::vector<std::size_t> shape = component.shape();
      if (is_transposed(component)) {
        std::ranges::reverse(shape);
      }
      if (!std::ranges::equal(shape, size_, {}, [](std::size_t size) { return static_cast<double>(size); })) {
        throw hdf5::Error(fmt::format("{} has {} values, but gridSize is {}", name, fmt::join(shape, " x "),
                                      fmt::join(size_, " x ")));
      }
    }
  }

  void read_component(const std::string& name, std::vector<double>& real,
                      std::vector<double>& imaginary) const {
    const hdf5::Node component = root_.open(name);
    const auto [nx, ny, nz] =
        std::array{static_cast<std::size_t>(size_[0]), static_cast<std::size_t>(size_[1]),
                   static_cast<std::size_t>(size_[2])};
    allow_child_numbers(2 * nx * ny * nz);
    const std::vector<std::complex<double>> stored =
        component.is_group()
            ? std::vector(nx * ny * nz, component.attribute<hdf5::Complex>("value", 1).front())
            : component.read_part<hdf5::Complex>(0, nx * ny * nz);
    const std::complex<double> factor = factor_ * component.number_attribute("unitSI").value_or(1);
    const bool transposed = is_transposed(component);
    real.resize(nx * ny * nz);
    imaginary.resize(mesh_.oscillates ? real.size() : 0);
    for (std::size_t node = 0; node < real.size(); ++node) {
      const auto value =
          stored.at(transposed ? (node % nz * ny + node / nz % ny) * nx + node / nz / ny : node);
      const auto scaled = factor * (mesh_.oscillates ? std::conj(value) : value.real());
      if (!std::isfinite(scaled.real()) || !std::isfinite(scaled.imag())) {
        throw InputError(where_, name + " has a value that is not finite",
                         "Write 0 where there is no field.");
      }
      real[node] = scaled.real();
      if (mesh_.oscillates) {
        imaginary[node] = scaled.imag();
      }
    }
  }

  SourceLocation where_;
  hdf5::Node root_;
  std::string path_;
  hdf5::Node group_;
  MeshContent mesh_;
  std::vector<std::string> labels_;
  bool is_reversed_ = false;
  std::vector<double> size_;
  std::vector<double> spacing_;
  std::vector<double> origin_;
  std::complex<double> factor_;
};

bool holds_field(const std::vector<double>& values) {
  return std::ranges::any_of(values, [](double value) { return value != 0; });
}

MapNotes notes_of(const MeshContent& mesh) {
  return {.frequency = mesh.frequency > 0 ? std::optional(mesh.frequency) : std::nullopt};
}

/// A standing wave becomes a real table: the phase that all its points share goes into the notes.
MapFile mesh_as_table(MeshContent mesh, const SourceLocation& where) {
  std::vector<std::size_t> slots;
  for (std::size_t slot = 0; slot < 6; ++slot) {
    if (holds_field(mesh.parts.at(2 * slot)) || holds_field(mesh.parts.at(2 * slot + 1))) {
      slots.push_back(slot);
    }
  }
  if (slots.size() != 1 || slots[0] % 3 != 2 || (mesh.oscillates && mesh.frequency == 0)) {
    throw InputError(where,
                     "a mesh of the axis alone must hold either Ez or Bz, static or with its frequency",
                     "Give a 2D or 3D mesh.");
  }
  AxisTable table{std::move(mesh.axes[2]), std::move(mesh.parts.at(2 * slots[0]))};
  const std::vector<double>& imaginary = mesh.parts.at(2 * slots[0] + 1);
  MapNotes notes = notes_of(mesh);
  if (holds_field(imaginary)) {
    std::complex<double> peak;
    for (std::size_t i = 0; i < imaginary.size(); ++i) {
      peak = std::hypot(table.value[i], imaginary[i]) > std::abs(peak)
                 ? std::complex(table.value[i], imaginary[i])
                 : peak;
    }
    notes.phase = std::atan(peak.imag() / peak.real());
    bool travels = false;
    std::vector<double> turned;
    for (std::size_t i = 0; i < imaginary.size(); ++i) {
      const auto value = std::complex(table.value[i], imaginary[i]) * std::polar(1.0, -notes.phase);
      travels = travels || std::abs(value.imag()) > 1e-6 * std::abs(peak);
      turned.push_back(value.real());
    }
    if (travels) {
      notes.phase = 0;
      table.imaginary = imaginary;
    } else {
      table.value = std::move(turned);
    }
  }
  return {std::move(table), slots[0] < 3 ? dimension::electric_field : dimension::magnetic_field, notes};
}

MapFile mesh_as_grid(MeshContent mesh, const SourceLocation& where) {
  // Parts that are zero would only cost time. A mesh that lacks its frequency stays complex, to be given one.
  const bool keeps_zeros =
      std::ranges::none_of(mesh.parts, holds_field) || (mesh.oscillates && mesh.frequency == 0);
  std::vector<GridComponent> components;
  std::vector<const std::vector<double>*> kept;
  for (std::size_t i = 0; i < mesh.parts.size(); ++i) {
    if (!mesh.parts.at(i).empty() && (keeps_zeros || holds_field(mesh.parts.at(i)))) {
      const ComplexPart part = i % 2 == 0 ? ComplexPart::real : ComplexPart::imaginary;
      components.push_back({field_mesh::records.at(i / 6).quantity, i / 2 % 3,
                            mesh.oscillates ? part : ComplexPart::unstated});
      kept.push_back(&mesh.parts.at(i));
    }
  }
  std::vector<double> values(kept.size() * kept.front()->size());
  for (std::size_t i = 0; i < values.size(); ++i) {
    values[i] = (*kept[i % kept.size()])[i / kept.size()];
  }
  return {make_checked_grid(mesh.is_round ? GridGeometry::cylindrical : GridGeometry::cartesian,
                            std::move(mesh.axes), std::move(components), std::move(values), where),
          std::nullopt, notes_of(mesh)};
}

}  // namespace

bool is_field_mesh(const std::filesystem::path& path) {
  const auto look = [&] {
    try {
      return Parcel{hdf5::Node::open_file(path).text_attribute("externalFieldPath").value_or("")};
    } catch (const hdf5::Error& error) {
      throw InputError({path.string()}, error.what(), "Give an undamaged openPMD file.");
    }
  };
  return hdf5::is_hdf5_file(path) && !read_in_child({path.string()}, look).text.empty();
}

MapFile read_field_mesh(const std::filesystem::path& path) {
  const SourceLocation where{path.string()};
  MeshContent mesh = MeshContent::unpack(read_in_child(where, [&] {
    try {
      return MeshReader(path).read().pack();
    } catch (const hdf5::Error& error) {
      throw InputError(
          where, error.what(),
          error.remedy_or("Give an undamaged FieldMesh file of openPMD-beamphysics that holds one mesh."));
    }
  }));
  return mesh.axes[0].size() == 1 ? mesh_as_table(std::move(mesh), where)
                                  : mesh_as_grid(std::move(mesh), where);
}

}  // namespace hornbeam
