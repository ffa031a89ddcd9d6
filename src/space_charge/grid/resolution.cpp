#include "space_charge/grid/resolution.hpp"

#include <algorithm>

#include "core/lane_loops.hpp"

namespace hornbeam::space_charge {
namespace {

// Both were set on the beams of "the table of the grids' errors" in the tests, and on lattices of balls,
// cores and halos that go from resolved to unresolved.
constexpr double error_per_squared_roughness = 0.04;
constexpr double error_per_weakening = 0.08;

/// How many nodes apart the neighbours are that a grid can tell apart, along each axis.
std::vector<std::size_t> neighbour_strides(const GridGeometry& geometry) {
  const auto [width, height, depth] = geometry.shape();
  std::vector strides{geometry.first_resolution(), width, width * height};
  strides.resize(depth > 1 ? 3 : 2);
  return strides;
}

GridNode second_difference(const GridNode& before, const GridNode& at, const GridNode& after) {
  GridNode difference = before;
  difference.add(-2, at);
  difference += after;
  return difference;
}

/// The sums of the squares of the nodes, and of their second differences.
HORNBEAM_LANE_LOOPS std::array<GridNode, 2> sum_differences(const GridNodes& nodes, std::size_t stride) {
  std::array<GridNode, 2> sums{};
  // It does no harm that a difference reaches from the empty end of one row into the next.
  for (std::size_t i = stride; i + stride < nodes.size(); ++i) {
    const GridNode difference = second_difference(nodes[i - stride], nodes[i], nodes[i + stride]);
    sums[0].add(nodes[i], nodes[i]);
    sums[1].add(difference, difference);
  }
  return sums;
}

/// Adds the count times the squared field, and the count times the field times its fourth difference.
HORNBEAM_LANE_LOOPS void sum_weakening(const GridNode* sources, const GridNode* fields, std::size_t first,
                                       std::size_t last, std::size_t stride, std::array<GridNode, 2>& sums) {
  const auto weighted = [&](std::size_t i) {
    GridNode node;
    node.add(sources[i][source_slot::count], fields[i]);
    return node;
  };
  std::array<GridNode, 2> own{};
  for (std::size_t i = first; i < last; ++i) {
    own[0].add(weighted(i), fields[i]);
    own[1].add(second_difference(weighted(i - stride), weighted(i), weighted(i + stride)),
               second_difference(fields[i - stride], fields[i], fields[i + stride]));
  }
  sums[0] += own[0];
  sums[1] += own[1];
}

}  // namespace

double error_of_rough_sources(const GridNodes& sources, const GridGeometry& geometry,
                              const ChargeLayout& layout) {
  double roughness = 0;
  for (const std::size_t stride : neighbour_strides(geometry)) {
    const std::array sums = sum_differences(sources, stride);
    // One particle's weights along an axis have squares that sum to 2/3, and products of neighbours to 1/6.
    const bool skips_nodes = stride > 1 && stride == geometry.first_resolution();
    const double noise_gain = (geometry.shape()[2] > 1 ? 4.0 / 9 : 2.0 / 3) * (skips_nodes ? 4 : 8.0 / 3);
    for (const auto& [slot, squared_terms] : {std::pair{source_slot::charge, layout.squared_charges},
                                              {source_slot::count, static_cast<double>(layout.charged)}}) {
      if (sums[0][slot] > 0) {
        roughness = std::max(roughness, (sums[1][slot] - noise_gain * squared_terms) / sums[0][slot]);
      }
    }
  }
  return std::min(1.0, error_per_squared_roughness * roughness * roughness);
}

double error_of_rough_fields(const GridNodes& sources, const GridNodes& fields,
                             const GridGeometry& geometry) {
  const auto [width, height, depth] = geometry.shape();
  const std::size_t edge = geometry.margin() + 1;
  const std::size_t row_edge = geometry.margin() + geometry.first_resolution();
  const auto of_s = [](const GridNode& node) {
    return node[field_slot::s_along] + node[field_slot::s_across] + node[field_slot::s_across + 1];
  };
  double weakening = 0;
  for (const std::size_t stride : neighbour_strides(geometry)) {
    std::array<GridNode, 2> sums{};
    for (std::size_t z = depth > 1 ? edge : 0; z < (depth > 1 ? depth - edge : 1); ++z) {
      for (std::size_t y = edge; y + edge < height; ++y) {
        const std::size_t row = (z * height + y) * width;
        sum_weakening(sources.data(), fields.data(), row + row_edge, row + width - row_edge, stride, sums);
      }
    }
    weakening += of_s(sums[0]) > 0 ? of_s(sums[1]) / of_s(sums[0]) : 0;
  }
  return std::clamp(error_per_weakening * static_cast<double>(geometry.first_resolution()) * weakening, 0.0,
                    1.0);
}

}  // namespace hornbeam::space_charge
