#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <vector>

#include "elements/element.hpp"

namespace hornbeam {

enum class GridGeometry {
  cylindrical,  ///< r, phi and z, with a single phi
  cartesian,
};

enum class GridQuantity { electric, magnetic, flag };

/// The part of the amplitude F in Re(F exp(i (omega t + phase))).
enum class ComplexPart {
  unstated,  ///< real, except for the B of an RF map that has E too, which is imaginary as in a standing wave
  real,
  imaginary,
};

struct GridComponent {
  GridQuantity quantity = GridQuantity::electric;
  std::size_t direction = 0;  ///< x, y, z or r, phi, z
  ComplexPart part = ComplexPart::unstated;

  friend bool operator==(const GridComponent&, const GridComponent&) = default;
};

/// Values in SI on a rectilinear grid, whatever file they came from. It is immutable, so elements share it.
class FieldGrid {
 public:
  static constexpr std::size_t most_components = 12;
  using Axes = std::array<std::vector<double>, 3>;
  using Values = std::array<double, most_components>;

  struct Sample {
    bool inside = false;
    double scale = 0;  ///< m; the length over which the values vary, see FieldSamples
  };

  /// Each axis ascends strictly and has two or more nodes, but for phi. In `values` the component runs
  /// fastest, then z, then the second axis.
  FieldGrid(GridGeometry geometry, Axes axes, std::vector<GridComponent> components,
            std::vector<double> values);

  [[nodiscard]] GridGeometry geometry() const { return geometry_; }
  [[nodiscard]] const std::vector<GridComponent>& components() const { return components_; }
  [[nodiscard]] const Axes& axes() const { return axes_; }
  [[nodiscard]] std::size_t node_count() const { return scales_.size(); }
  [[nodiscard]] double value(std::size_t node, std::size_t component) const {
    return values_[node * components_.size() + component];
  }
  [[nodiscard]] bool holds(GridQuantity quantity) const;
  /// Settles what an unstated part is.
  [[nodiscard]] bool is_imaginary(const GridComponent& component, bool is_static) const;
  [[nodiscard]] Extent range(std::size_t axis) const { return {axes_[axis].front(), axes_[axis].back()}; }
  [[nodiscard]] double finest_spacing() const { return finest_spacing_; }
  /// The largest amplitude of a component on the line x = y = 0, with the sign that its real part has there.
  [[nodiscard]] double extreme_on_axis(GridQuantity quantity, std::size_t direction) const;
  /// The same values, `distance` further along z.
  [[nodiscard]] std::shared_ptr<const FieldGrid> moved(double distance) const;

  /// Linear along each axis. `point` is Cartesian, and `values` is set only if it is inside.
  Sample interpolate(const Vec3& point, Values& values) const;

 private:
  struct Cell {
    std::size_t index = 0;
    double share = 0;  ///< below 0 or above 1 outside the grid
  };

  [[nodiscard]] Cell locate(std::size_t axis, double coordinate) const;
  [[nodiscard]] double typical_size(const Values& weights) const;
  void measure_scales();
  void spread_scales();

  GridGeometry geometry_;
  Axes axes_;
  std::vector<GridComponent> components_;
  std::vector<double> values_;
  std::array<std::size_t, 3> strides_;  ///< in nodes
  std::array<double, 3> cells_per_metre_{};
  double finest_spacing_;
  std::vector<float> scales_;  ///< for each node
};

/// A round grid that starts within two cells of the axis, as a cell-centred one does, with a row on the axis
/// added. Any other is returned as it is.
std::shared_ptr<const FieldGrid> filled_to_axis(const std::shared_ptr<const FieldGrid>& grid);

}  // namespace hornbeam
