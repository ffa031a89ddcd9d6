#include "elements/grid_field.hpp"

#include <cmath>
#include <utility>

namespace hornbeam {
namespace {

class GridField final : public Element {
 public:
  GridField(std::shared_ptr<const FieldGrid> grid, const GridDrive& drive)
      : Element(grid->range(2)), grid_(std::move(grid)), drive_(drive) {
    for (const GridComponent& component : grid_->components()) {
      const bool magnetic = component.quantity == GridQuantity::magnetic;
      targets_.push_back(
          {component.direction + (magnetic ? 3 : 0), grid_->is_imaginary(component, drive.is_static)});
    }
  }

  [[nodiscard]] Outline outline() const override {
    if (!is_round()) {
      return {grid_->range(0), grid_->range(1)};
    }
    return drive_.scale == 0 ? Outline{}
                             : Outline{.radius = grid_->range(0).end, .hole = grid_->range(0).begin};
  }

  [[nodiscard]] std::vector<Frame> sides() const override {
    return is_round() ? std::vector<Frame>{} : sides_of_box(grid_->range(0), grid_->range(1));
  }

  void add_field(const FieldPoints& points, FieldSamples& samples) const override {
    alignas(64) Lanes cosine;
    alignas(64) Lanes sine;
    evaluate_phases(points, cosine, sine);
    for (std::size_t i = 0; i < points.count; ++i) {
      const Vec3 point = points.position.get(i);
      FieldGrid::Values values;
      const auto [inside, scale] = grid_->interpolate(point, values);
      // Sub-steps end on the sides of a box, but not on the wall of a cylinder.
      if (inside || is_round()) {
        raise_to(samples.wavenumber[i], 1 / scale + std::abs(drive_.wavenumber));
      }
      if (!inside) {
        continue;
      }
      std::array<double, 6> field{};
      for (std::size_t k = 0; k < targets_.size(); ++k) {
        field[targets_[k].slot] += drive_.scale * values[k] * (targets_[k].imaginary ? -sine[i] : cosine[i]);
      }
      const Frame axes = axes_at(point);
      samples.electric.add(i, axes.vector_to_parent({field[0], field[1], field[2]}));
      samples.magnetic.add(i, axes.vector_to_parent({field[3], field[4], field[5]}));
      raise_to(samples.frequency[i], drive_.oscillation.angular_frequency);
    }
  }

 private:
  struct Target {
    std::size_t slot = 0;  ///< among the components of E, then B
    bool imaginary = false;
  };

  [[nodiscard]] bool is_round() const { return grid_->geometry() == GridGeometry::cylindrical; }

  /// The directions of the grid's components. On the axis of a round map only z remains.
  [[nodiscard]] Frame axes_at(const Vec3& point) const {
    if (!is_round()) {
      return {};
    }
    const double radius = std::sqrt(point.x * point.x + point.y * point.y);
    const Vec3 radial = (radius > 0 ? 1 / radius : 0) * Vec3{point.x, point.y, 0};
    return {{}, radial, {-radial.y, radial.x, 0}, {0, 0, 1}};
  }

  void evaluate_phases(const FieldPoints& points, Lanes& cosine, Lanes& sine) const {
    const Oscillation& oscillation = drive_.oscillation;
    if (drive_.wavenumber == 0) {
      oscillation.evaluate(points, cosine, sine);
      return;
    }
    for (std::size_t i = 0; i < points.count; ++i) {
      const double angle = oscillation.angular_frequency * points.time[i] + oscillation.phase -
                           drive_.wavenumber * points.position.z[i];
      cosine[i] = std::cos(angle);
      sine[i] = std::sin(angle);
    }
  }

  std::shared_ptr<const FieldGrid> grid_;
  GridDrive drive_;
  std::vector<Target> targets_;
};

}  // namespace

std::shared_ptr<const Element> make_grid_field(std::shared_ptr<const FieldGrid> grid,
                                               const GridDrive& drive) {
  return std::make_shared<GridField>(std::move(grid), drive);
}

}  // namespace hornbeam
