#include "space_charge/mesh/mesh_box.hpp"

#include <algorithm>
#include <cmath>

#include "space_charge/mesh/fourier.hpp"

namespace hornbeam::space_charge {
namespace {

/// The cells over a bunch, times the fifth root of its particles, which balances their blur against their
/// noise.
constexpr double cells_over_bunch = 3.6;
/// The field of a thin layer goes by the charge in each column of cells, which must not be mere noise.
constexpr double fewest_in_column = 8;
/// A bunch reaches over no more than this many effective lengths. What lies beyond gets cells of its own,
constexpr double bunch_reach = 2.7;
/// up to this many in all, or in a very large beam this many for each particle.
constexpr double most_cells_in_all = 3e5;
constexpr double most_cells_per_particle = 0.3;
/// A cell is no thinner than this share of the widest side, since a float's digits must hold the difference
/// of the potential across it. Along a line, the transforms do not limit it.
constexpr double thinnest_across_sheet = 2e-5;
constexpr double thinnest_across_line = 1e-8;

/// The nodes that the particles may take up, with a transform of this period.
double usable_nodes(std::size_t period) { return static_cast<double>(period - 2 * MeshBox::margin) / 2; }

std::size_t period_for(double cells) {
  return quick_length(2 * (static_cast<std::size_t>(std::ceil(cells - 1e-9)) + 1 + MeshBox::margin));
}

/// The mesh stays on the cathode until the bunch is well clear of it, and then catches up smoothly.
double first_plane(const ChargeLayout& layout) {
  const double tail = layout.bounds.low.z;
  if (!layout.cathode) {
    return tail;
  }
  return std::min(
      tail, *layout.cathode + 2 * std::max(0.0, tail - *layout.cathode - (layout.bounds.high.z - tail) / 8));
}

}  // namespace

MeshBox fit_mesh(const ChargeLayout& layout, const std::array<std::size_t, 3>& cells) {
  const Triple low{layout.bounds.low.x, layout.bounds.low.y, first_plane(layout)};
  const Triple sides = as_triple(layout.bounds.high - as_vec3(low));
  Triple ordered = sides;
  std::ranges::sort(ordered);
  const double thinnest = std::max(thinnest_across_sheet * ordered[1], thinnest_across_line * ordered[2]);
  const double usual =
      usable_nodes(period_for(std::min(cells_over_bunch * std::pow(layout.count_in_bunch, 0.2),
                                       std::sqrt(static_cast<double>(layout.charged) / fewest_in_column)))) -
      1;

  Triple enlargement{};
  for (std::size_t axis = 0; axis < 3; ++axis) {
    std::vector<double> coordinates(layout.sample.size());
    std::ranges::transform(layout.sample, coordinates.begin(),
                           [&](const Vec3& r) { return as_triple(r)[axis]; });
    std::ranges::sort(coordinates);
    const double reach = std::max(bunch_reach * effective_length(coordinates), usual * thinnest);
    enlargement[axis] = cells[axis] > 0 ? 0 : std::log(std::max(1.0, sides[axis] / reach));
  }
  const double most =
      std::max(most_cells_in_all, most_cells_per_particle * static_cast<double>(layout.charged));
  const double afforded = std::clamp(
      std::log(most / std::pow(usual, 3)) / (enlargement[0] + enlargement[1] + enlargement[2] + 1e-9), 0.0,
      1.0);

  MeshBox box{.is_on_cathode = layout.cathode && low[2] <= *layout.cathode + 1e-6 * sides[2]};
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const double count =
        cells[axis] > 0 ? static_cast<double>(cells[axis]) : usual * std::exp(afforded * enlargement[axis]);
    box.periods[axis] = period_for(count);
    box.spacing[axis] = std::max(sides[axis] / count, thinnest);
    box.origin[axis] = low[axis] - MeshBox::margin * box.spacing[axis];
  }
  return box;
}

}  // namespace hornbeam::space_charge
