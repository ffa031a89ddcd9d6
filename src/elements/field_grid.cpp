#include "elements/field_grid.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/constants.hpp"

namespace hornbeam {

FieldGrid::FieldGrid(GridGeometry geometry, Axes axes, std::vector<GridComponent> components,
                     std::vector<double> values)
    : geometry_(geometry),
      axes_(std::move(axes)),
      components_(std::move(components)),
      values_(std::move(values)),
      strides_{axes_[1].size() * axes_[2].size(), axes_[2].size(), 1},
      finest_spacing_(HUGE_VAL),
      scales_(axes_[0].size() * strides_[0], static_cast<float>(axes_[2].back() - axes_[2].front())) {
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const std::vector<double>& nodes = axes_[axis];
    if (nodes.size() > 1) {
      cells_per_metre_[axis] = static_cast<double>(nodes.size() - 1) / (nodes.back() - nodes.front());
    }
    for (std::size_t i = 1; i < nodes.size(); ++i) {
      finest_spacing_ = std::min(finest_spacing_, nodes[i] - nodes[i - 1]);
    }
  }
  measure_scales();
  spread_scales();
}

bool FieldGrid::holds(GridQuantity quantity) const {
  return std::ranges::find(components_, quantity, &GridComponent::quantity) != components_.end();
}

bool FieldGrid::is_imaginary(const GridComponent& component, bool is_static) const {
  return component.part == ComplexPart::imaginary ||
         (component.part == ComplexPart::unstated && component.quantity == GridQuantity::magnetic &&
          !is_static && holds(GridQuantity::electric));
}

double FieldGrid::extreme_on_axis(GridQuantity quantity, std::size_t direction) const {
  double extreme = 0;
  for (const double z : axes_[2]) {
    Values values{};
    interpolate({0, 0, z}, values);
    double size2 = 0;
    double real = 0;
    for (std::size_t k = 0; k < components_.size(); ++k) {
      if (components_[k].quantity == quantity && components_[k].direction == direction) {
        size2 += values[k] * values[k];
        real = components_[k].part == ComplexPart::imaginary ? real : values[k];
      }
    }
    if (std::sqrt(size2) > std::abs(extreme)) {
      extreme = std::copysign(std::sqrt(size2), real);
    }
  }
  return extreme;
}

std::shared_ptr<const FieldGrid> FieldGrid::moved(double distance) const {
  auto copy = std::make_shared<FieldGrid>(*this);
  for (double& z : copy->axes_[2]) {
    z += distance;
  }
  return copy;
}

inline FieldGrid::Cell FieldGrid::locate(std::size_t axis, double coordinate) const {
  const std::vector<double>& nodes = axes_[axis];
  const auto last = static_cast<double>(nodes.size() - 2);
  const double guess = (coordinate - nodes.front()) * cells_per_metre_[axis];  // right for even spacing
  auto index = static_cast<std::size_t>(guess > 0 ? std::min(guess, last) : 0);
  if (coordinate < nodes[index] || coordinate > nodes[index + 1]) {
    index = static_cast<std::size_t>(std::upper_bound(nodes.begin() + 1, nodes.end() - 1, coordinate) -
                                     nodes.begin() - 1);
  }
  return {index, (coordinate - nodes[index]) / (nodes[index + 1] - nodes[index])};
}

FieldGrid::Sample FieldGrid::interpolate(const Vec3& point, Values& values) const {
  const bool round = geometry_ == GridGeometry::cylindrical;
  const double across = round ? std::sqrt(point.x * point.x + point.y * point.y) : point.x;
  const Cell u = locate(0, across);
  const Cell v = round ? Cell{} : locate(1, point.y);
  const Cell w = locate(2, point.z);
  const std::size_t corner = u.index * strides_[0] + v.index * strides_[1] + w.index;
  const auto is_inside = [](const Cell& cell) { return cell.share >= 0 && cell.share <= 1; };
  if (!is_inside(u) || !is_inside(v) || !is_inside(w)) {
    return {false, scales_[corner]};
  }
  const std::size_t count = components_.size();
  std::fill_n(values.begin(), count, 0.0);
  const auto add_edge = [&](std::size_t node, double weight) {
    const double* near = &values_[node * count];
    for (std::size_t k = 0; k < count; ++k) {
      values[k] += weight * (near[k] + w.share * (near[count + k] - near[k]));
    }
  };
  add_edge(corner, (1 - u.share) * (1 - v.share));
  add_edge(corner + strides_[0], u.share * (1 - v.share));
  if (!round) {
    add_edge(corner + strides_[1], (1 - u.share) * v.share);
    add_edge(corner + strides_[0] + strides_[1], u.share * v.share);
  }
  return {true, scales_[corner]};
}

/// The field that the beam meets: that on the axis, as the largest is often on an electrode.
double FieldGrid::typical_size(const Values& weights) const {
  const std::size_t count = components_.size();
  double largest = 0;
  for (std::size_t i = 0; i < values_.size(); ++i) {
    largest = std::max(largest, weights[i % count] * std::abs(values_[i]));
  }
  return std::max({largest / 4, std::abs(extreme_on_axis(GridQuantity::electric, 2)),
                   constants::speed_of_light * std::abs(extreme_on_axis(GridQuantity::magnetic, 2))});
}

void FieldGrid::measure_scales() {
  const std::size_t count = components_.size();
  Values weights{};
  std::ranges::transform(components_, weights.begin(), [](const GridComponent& component) {
    return component.quantity == GridQuantity::magnetic ? constants::speed_of_light : 1;
  });
  const double size = typical_size(weights);
  for (std::size_t axis = 0; axis < 3 && size > 0; ++axis) {
    const std::vector<double>& at = axes_[axis];
    const std::size_t stride = strides_[axis];
    const auto slope = [&](std::size_t node, std::size_t i, std::size_t k) {
      return weights[k] * (values_[(node + stride) * count + k] - values_[node * count + k]) /
             (at[i + 1] - at[i]);
    };
    for (std::size_t node = 0; node < scales_.size(); ++node) {
      const std::size_t i = node / stride % at.size();
      double wavenumber2 = 0;
      for (std::size_t k = 0; k < count && i + 1 < at.size(); ++k) {
        const double first = slope(node, i, k) / size;
        const double second =
            i == 0 ? 0 : 2 * (first - slope(node - stride, i - 1, k) / size) / (at[i + 1] - at[i - 1]);
        wavenumber2 = std::max({wavenumber2, first * first, std::abs(second)});
      }
      scales_[node] = static_cast<float>(std::min<double>(scales_[node], 1 / std::sqrt(wavenumber2)));
    }
  }
}

/// Lets no scale exceed another by more than the distance between their nodes.
void FieldGrid::spread_scales() {
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const std::vector<double>& at = axes_[axis];
    const std::size_t stride = strides_[axis];
    const auto level_with_next = [&](std::size_t node) {
      if (const std::size_t i = node / stride % at.size(); i + 1 < at.size()) {
        const auto gap = static_cast<float>(at[i + 1] - at[i]);
        scales_[node + stride] = std::min(scales_[node + stride], scales_[node] + gap);
        scales_[node] = std::min(scales_[node], scales_[node + stride] + gap);
      }
    };
    for (std::size_t node = 0; node < scales_.size(); ++node) {
      level_with_next(node);
    }
    for (std::size_t node = scales_.size(); node-- > 0;) {
      level_with_next(node);
    }
  }
}

// By symmetry the z components are even in r, and the others vanish on the axis.
std::shared_ptr<const FieldGrid> filled_to_axis(const std::shared_ptr<const FieldGrid>& grid) {
  FieldGrid::Axes axes = grid->axes();
  const double first = axes[0][0];
  const double second = axes[0][1];
  if (grid->geometry() != GridGeometry::cylindrical || first <= 0 || first > 2.01 * (second - first)) {
    return grid;
  }
  const std::vector<GridComponent>& components = grid->components();
  const std::size_t row = axes[2].size();
  const double reach = first * first / (second * second - first * first);
  std::vector<double> values;
  values.reserve((row + grid->node_count()) * components.size());
  for (std::size_t node = 0; node < row; ++node) {
    for (std::size_t k = 0; k < components.size(); ++k) {
      const double nearest = grid->value(node, k);
      if (components[k].quantity == GridQuantity::flag) {
        values.push_back(nearest);
      } else {
        values.push_back(
            components[k].direction == 2 ? nearest + reach * (nearest - grid->value(node + row, k)) : 0);
      }
    }
  }
  for (std::size_t node = 0; node < grid->node_count(); ++node) {
    for (std::size_t k = 0; k < components.size(); ++k) {
      values.push_back(grid->value(node, k));
    }
  }
  axes[0].insert(axes[0].begin(), 0);
  return std::make_shared<FieldGrid>(grid->geometry(), std::move(axes), components, std::move(values));
}

}  // namespace hornbeam
