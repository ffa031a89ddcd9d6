#include "space_charge/mesh/mesh_field.hpp"

#include <algorithm>

#include "core/constants.hpp"
#include "core/lane_loops.hpp"
#include "space_charge/mesh/convolution.hpp"
#include "space_charge/mesh/green_function.hpp"

namespace hornbeam::space_charge {
namespace {

/// Minus the derivative along one axis, to fourth order.
struct MeshSlope {
  MeshSlope(std::size_t node_stride, double spacing)
      : stride(static_cast<std::ptrdiff_t>(node_stride)),
        near(static_cast<float>(8 / (12 * spacing))),
        far(static_cast<float>(1 / (12 * spacing))) {}

  float operator()(const float* at) const {
    return near * (at[-stride] - at[stride]) - far * (at[-2 * stride] - at[2 * stride]);
  }

  std::ptrdiff_t stride;
  float near;
  float far;
};

using MeshSlopes = std::array<MeshSlope, 3>;

/// Adds the field at up to a block of nodes. With K the field of a stream's potential, the currents'
/// potential `a` adds w / g^2 (da/dZ, div a) to the K of the middle stream, and gamma beta across times K to
/// H.
HORNBEAM_LANE_LOOPS void add_differences(const ChannelValues& potentials, const Band& band, std::size_t side,
                                         MeshSlopes slopes, std::size_t first, std::size_t count,
                                         GridNode* __restrict fields) {
  const auto [down_x, down_y, down_z] = slopes;
  alignas(64) std::array<BlockLanes, 6> sums{};
  auto& [sx, sy, sz, hx, hy, hz] = sums;
  for (std::size_t stream = 0; stream < band.streams; ++stream) {
    const auto [g, e, w] = band.sides[side][stream];
    const float* const potential = &potentials[stream][first];
    for (std::size_t i = 0; i < count; ++i) {
      sx[i] += g * down_x(potential + i);
      sy[i] += g * down_y(potential + i);
      sz[i] += 1 / g * down_z(potential + i);
      hx[i] -= e * down_y(potential + i);
      hy[i] += e * down_x(potential + i);
    }
  }
  if (band.has_currents) {
    const auto [g, e, w] = band.sides[side].back();
    const float* const ax = &potentials[band.streams][first];
    const float* const ay = &potentials[band.streams + 1][first];
    for (std::size_t i = 0; i < count; ++i) {
      sx[i] -= w / g * down_z(ax + i);
      sy[i] -= w / g * down_z(ay + i);
      sz[i] -= w / g * (down_x(ax + i) + down_y(ay + i));
      hx[i] += (1 + e * w) / (g * g) * down_z(ay + i);
      hy[i] -= (1 + e * w) / (g * g) * down_z(ax + i);
      hz[i] = down_y(ax + i) - down_x(ay + i);
    }
  }
  for (std::size_t i = 0; i < count; ++i) {
    fields[first + i].add(1, {{sz[i], hz[i], 0, 0, sx[i], sy[i], hx[i], hy[i]}});
  }
}

HORNBEAM_LANE_LOOPS void locate_in_mesh(const FrameBlock& block, const MeshBox& box,
                                        GridPlaces& __restrict places) {
  const std::array coordinates{&block.x, &block.y, &block.z};
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const auto per_spacing = static_cast<float>(1 / box.spacing[axis]);
    const auto begin = static_cast<float>(box.origin[axis] + MeshBox::margin * box.spacing[axis]);
    const auto last = static_cast<float>(box.nodes(axis) - 1 - 2 * MeshBox::margin);
    for (std::size_t i = 0; i < block.count; ++i) {
      const float within = ((*coordinates[axis])[i] - begin) * per_spacing;
      const float above = within > 0 ? within : 0;
      places.along[axis][i] = MeshBox::margin + (above < last ? above : last);
    }
  }
  places.cosine.fill(1);
  places.sine.fill(0);
}

/// The share of a thin sheet's field that the mesh finds `distance` nodes from it. Its potential is |Z|.
double share_of_sheet(int distance) {
  const auto mean = [](int node) { return node == 0 ? 0.25 : std::abs(node); };
  const auto potential = [&](int shift) {
    const int node = distance + shift;
    return mean(node) - mesh_sharpening * (mean(node - 1) - 2 * mean(node) + mean(node + 1));
  };
  return (8 * (potential(1) - potential(-1)) - (potential(2) - potential(-2))) / 12;
}

class MeshField final : public GridField {
 public:
  explicit MeshField(const SolverOptions& options)
      : cells_{options.cells_across, options.cells_across, options.cells_along} {}

  [[nodiscard]] std::array<std::size_t, 3> shape() const override {
    return {box_.nodes(0), box_.nodes(1), box_.nodes(2)};
  }
  void place(const FrameBlock& block, GridPlaces& places) const override {
    locate_in_mesh(block, box_, places);
  }
  void lay_over(const ChargeLayout& layout) override { box_ = fit_mesh(layout, cells_); }
  [[nodiscard]] std::size_t margin() const override { return MeshBox::margin; }

  void add_field(const GridNodes& sources, const Band& band, const ChargeLayout& layout,
                 GridNodes& fields) override {
    const std::size_t plane = box_.nodes(0) * box_.nodes(1);
    const MeshSlopes slopes{
        {{1, box_.spacing[0]}, {box_.nodes(0), box_.spacing[1]}, {plane, box_.spacing[2]}}};
    constexpr double series_tolerance = 3e-3;
    const double least_g = std::ranges::min(band.sides[0], {}, &Stream::g).g;
    const std::vector<Side> images =
        sides_between(layout.cathode, layout.anode, 2 * layout.radius / least_g, series_tolerance);
    potentials_.solve(sources, band, box_, images);
    for (std::size_t side = 0; side < (images.size() > 1 ? 2 : 1); ++side) {
      const ChannelValues values = potentials_.at_nodes(side);
      // In the margins along X and Y the differences are wrong, and no particle reads them.
      const std::size_t end = fields.size() - MeshBox::margin * plane;
#pragma omp parallel for schedule(static)
      for (std::size_t first = MeshBox::margin * plane; first < end; first += particles_in_block) {
        add_differences(values, band, side, slopes, first, std::min(particles_in_block, end - first),
                        fields.data());
      }
    }
    if (box_.is_on_cathode) {
      restore_field_on_cathode(sources, layout, fields);
    }
  }

 private:
  /// On the mesh, charge next to the cathode merges with its image. Yet it has its whole field on the
  /// surface, as long as a cell is thin against the beam's width.
  void restore_field_on_cathode(const GridNodes& sources, const ChargeLayout& layout,
                                GridNodes& fields) const {
    const std::size_t plane = box_.nodes(0) * box_.nodes(1);
    const double of_sheet = -4 * constants::pi / (box_.spacing[0] * box_.spacing[1]) /
                            std::hypot(1.0, box_.spacing[2] / (layout.radius + box_.spacing[0]));
    for (std::size_t distance = 0; distance < 4; ++distance) {
      const auto missing = static_cast<float>(of_sheet * (1 - share_of_sheet(static_cast<int>(distance))));
      for (std::size_t i = MeshBox::margin * plane; i < (MeshBox::margin + 1) * plane; ++i) {
        fields[i][field_slot::s_along] += missing * sources[i + distance * plane][source_slot::charge];
      }
    }
  }

  std::array<std::size_t, 3> cells_;
  MeshBox box_;
  MeshPotentials potentials_;
};

}  // namespace

std::unique_ptr<GridField> make_mesh_field(const SolverOptions& options) {
  return std::make_unique<MeshField>(options);
}

}  // namespace hornbeam::space_charge
