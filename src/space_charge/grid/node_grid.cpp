#include "space_charge/grid/node_grid.hpp"

#include <omp.h>

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "core/lane_loops.hpp"
#include "core/parallel/blocks.hpp"

namespace hornbeam::space_charge {
namespace {

using GridShape = std::array<std::size_t, 3>;

/// The cells of a block's particles, by their first node, and how far into them each lies.
struct alignas(64) GridCells {
  std::array<std::int32_t, particles_in_block> node;
  std::array<std::int32_t, particles_in_block> row;  ///< along the second axis
  GridPlaces within;
  std::array<GridNode, particles_in_block> values;
  std::size_t count = 0;
};

void find_cells(const FrameBlock& block, const GridGeometry& geometry, GridCells& cells) {
  geometry.place(block, cells.within);
  const GridShape shape = geometry.shape();
  const auto width = static_cast<std::int32_t>(shape[0]);
  const auto height = static_cast<std::int32_t>(shape[1]);
  cells.count = block.count;
  for (std::size_t i = 0; i < block.count; ++i) {
    const auto split = [&](std::size_t axis) {
      const auto whole = static_cast<std::int32_t>(cells.within.along[axis][i]);
      cells.within.along[axis][i] -= static_cast<float>(whole);
      return whole;
    };
    cells.row[i] = split(1);
    cells.node[i] = split(0) + width * (cells.row[i] + height * split(2));
  }
}

HORNBEAM_LANE_LOOPS void weigh_sources(const FrameBlock& block, const GridGeometry& geometry, Band band,
                                       GridCells& __restrict cells) {
  find_cells(block, geometry, cells);
  for (std::size_t i = 0; i < block.count; ++i) {
    const float forward = std::sqrt(1 + block.uz[i] * block.uz[i]) + std::abs(block.uz[i]);
    const float boost = block.uz[i] < 0 ? 1 / forward : forward;
    const bool belongs =
        static_cast<int>(boost >= band.least_boost) + static_cast<int>(boost < band.most_boost) == 2;
    const float q = belongs ? block.charge[i] : 0;
    const float t = (boost - band.middle_boost) / (boost + band.middle_boost);
    const auto share = [&](std::size_t k) {
      return band.shares[k][0] + t * (band.shares[k][1] + t * band.shares[k][2]);
    };
    const float cosine = cells.within.cosine[i];
    const float sine = cells.within.sine[i];
    GridNode& node = cells.values[i];
    node[0] = q * share(0);
    node[1] = q * share(1);
    node[2] = q * share(2);
    node[source_slot::count] = q != 0 ? 1 : 0;
    node[source_slot::current] = q * (cosine * block.ux[i] + sine * block.uy[i]);
    node[source_slot::current + 1] = q * (cosine * block.uy[i] - sine * block.ux[i]);
    node[source_slot::current + 2] = 0;
    node[source_slot::charge] = q;
  }
}

/// Calls `visit(node, weight)` for the corners of particle i's cell that are in the row `upper` above its
/// own.
template <bool IsSolid, class Visit>
void for_corners(const GridCells& cells, std::size_t i, const GridShape& shape, std::size_t upper,
                 const Visit& visit) {
  const auto& [x, y, z] = cells.within.along;
  const std::size_t node = static_cast<std::size_t>(cells.node[i]) + upper * shape[0];
  const auto visit_edge = [&visit, share = x[i]](std::size_t first, float weight) {
    visit(first, weight - weight * share);
    visit(first + 1, weight * share);
  };
  const float weight = upper == 1 ? y[i] : 1 - y[i];
  if constexpr (IsSolid) {
    visit_edge(node, weight - weight * z[i]);
    visit_edge(node + shape[0] * shape[1], weight * z[i]);
  } else {
    visit_edge(node, weight);
  }
}

/// Asks for the nodes of a particle that is soon to come, since a mesh is larger than the caches.
void fetch_ahead(const GridCells& cells, std::size_t i, const GridShape& shape, const GridNode* nodes) {
  constexpr std::size_t lead = 6;
  const GridNode* const corner = nodes + cells.node[std::min(i + lead, cells.count - 1)];
  for (const std::size_t offset :
       {std::size_t{0}, shape[0], shape[0] * shape[1], shape[0] * (shape[1] + 1)}) {
    __builtin_prefetch(corner + offset);
    __builtin_prefetch(corner + offset + 1);
  }
}

/// Each thread adds to its own rows, and so every node gets its terms in the order of the particles.
HORNBEAM_LANE_LOOPS void spread(const GridCells& cells, GridShape shape, const std::vector<char>& is_own_row,
                                GridNode* __restrict nodes) {
  const auto spread_all = [&]<bool IsSolid>() {
    for (std::size_t i = 0; i < cells.count; ++i) {
      if constexpr (IsSolid) {
        fetch_ahead(cells, i, shape, nodes);
      }
      const GridNode value = cells.values[i];
      const auto add = [&](std::size_t node, float weight) { nodes[node].add(weight, value); };
      if (is_own_row[static_cast<std::size_t>(cells.row[i])] != 0) {
        for_corners<IsSolid>(cells, i, shape, 0, add);
      }
      if (is_own_row[static_cast<std::size_t>(cells.row[i]) + 1] != 0) {
        for_corners<IsSolid>(cells, i, shape, 1, add);
      }
    }
  };
  shape[2] > 1 ? spread_all.operator()<true>() : spread_all.operator()<false>();
}

void collect(const FrameBlock& block, const GridGeometry& geometry, const GridNode* nodes, GridCells& cells) {
  find_cells(block, geometry, cells);
  const GridShape shape = geometry.shape();
  const auto collect_all = [&]<bool IsSolid>() {
    for (std::size_t i = 0; i < cells.count; ++i) {
      if constexpr (IsSolid) {
        fetch_ahead(cells, i, shape, nodes);
      }
      GridNode value;
      const auto add = [&](std::size_t node, float weight) { value.add(weight, nodes[node]); };
      for_corners<IsSolid>(cells, i, shape, 0, add);
      for_corners<IsSolid>(cells, i, shape, 1, add);
      cells.values[i] = value;
    }
  };
  shape[2] > 1 ? collect_all.operator()<true>() : collect_all.operator()<false>();
}

/// The components of a FieldSum, for each particle.
using BlockSums = std::array<BlockLanes, 6>;

void sum_at_particles(const Charges& charges, const ChargeLayout& layout, const GridGeometry& geometry,
                      const GridNode* nodes, std::size_t first, BlockSums& sums) {
  FrameBlock block;
  GridCells cells;
  load_positions(charges, layout, first, block);
  collect(block, geometry, nodes, cells);
  for (std::size_t i = 0; i < block.count; ++i) {
    const GridNode& node = cells.values[i];
    const auto turn_back = [&](std::size_t slot, std::size_t component) {
      sums[component][i] = cells.within.cosine[i] * node[slot] - cells.within.sine[i] * node[slot + 1];
      sums[component + 1][i] = cells.within.sine[i] * node[slot] + cells.within.cosine[i] * node[slot + 1];
    };
    turn_back(field_slot::s_across, 0);
    turn_back(field_slot::h_across, 3);
    // The unused slots are zero. Reading them lets the compiler transpose whole vectors.
    sums[2][i] = node[field_slot::s_along] + node[2];
    sums[5][i] = node[field_slot::h_along] + node[3];
  }
}

/// Calls `use(index, field)` for the block of particles from `first` on.
template <class Use>
void for_lab_fields(const Charges& charges, const ChargeLayout& layout, const GridGeometry& geometry,
                    const GridNode* nodes, std::size_t first, const Use& use) {
  alignas(64) BlockSums sums;
  sum_at_particles(charges, layout, geometry, nodes, first, sums);
  const BeamFrame frame = layout.frame;
  const std::size_t count = std::min(particles_in_block, charges.size() - first);
  HORNBEAM_INDEPENDENT_ITERATIONS
  for (std::size_t i = 0; i < count; ++i) {
    use(first + i, frame.to_lab({sums[0][i], sums[1][i], sums[2][i], sums[3][i], sums[4][i], sums[5][i]}));
  }
}

HORNBEAM_LANE_LOOPS void set_block_fields(const Charges& charges, const ChargeLayout& layout,
                                          const GridGeometry& geometry, const GridNode* nodes,
                                          std::size_t first, Fields& fields) {
  for_lab_fields(charges, layout, geometry, nodes, first, [&](std::size_t i, const LabField& field) {
    fields.electric.set(i, field.electric);
    fields.magnetic.set(i, field.magnetic);
  });
}

HORNBEAM_LANE_LOOPS void add_block_force(const Charges& charges, const ChargeLayout& layout,
                                         const GridGeometry& geometry, const GridNode* nodes,
                                         std::size_t first, Vec3Array& force) {
  for_lab_fields(charges, layout, geometry, nodes, first, [&](std::size_t i, const LabField& field) {
    const Vec3 velocity = constants::speed_of_light * lane_beta(charges.momentum.get(i));
    force.set(i, force.get(i) + field.electric + cross(velocity, field.magnetic));
  });
}

template <class Work>
void for_each_block(std::size_t count, const Work& work) {
#pragma omp parallel for schedule(dynamic, 8) if (count > 16 * particles_in_block)
  for (std::size_t first = 0; first < count; first += particles_in_block) {
    work(first);
  }
}

}  // namespace

bool deposit(const Charges& charges, const ChargeLayout& layout, const Band& band,
             const GridGeometry& geometry, GridNodes& nodes, Communicator& ranks) {
  constexpr std::size_t rows_together = 4;
  const GridShape shape = geometry.shape();
  nodes.assign(geometry.node_count(), {});
  const std::size_t threads =
      charges.size() > 16 * particles_in_block ? static_cast<std::size_t>(omp_get_max_threads()) : 1;
  std::vector<GridCells> round(threads > 1 ? 8 * threads : 1);
#pragma omp parallel if (threads > 1)
  {
    std::vector<char> is_own_row(shape[1]);
    for (std::size_t row = 0; row < shape[1]; ++row) {
      is_own_row[row] = static_cast<char>(static_cast<int>(row / rows_together) % omp_get_num_threads() ==
                                          omp_get_thread_num());
    }
    for (std::size_t first = 0; first < charges.size(); first += round.size() * particles_in_block) {
      const std::size_t blocks =
          std::min(round.size(), (charges.size() - first + particles_in_block - 1) / particles_in_block);
#pragma omp for schedule(static)
      for (std::size_t k = 0; k < blocks; ++k) {
        FrameBlock block;
        load_block(charges, layout, first + k * particles_in_block, block);
        weigh_sources(block, geometry, band, round[k]);
      }
      for (std::size_t k = 0; k < blocks; ++k) {
        spread(round[k], shape, is_own_row, nodes.data());
      }
#pragma omp barrier
    }
  }
  if (!ranks.is_alone()) {
    std::ranges::copy(ranks.sum(std::vector(nodes.begin(), nodes.end())), nodes.begin());
  }
  return std::ranges::any_of(nodes, [](const GridNode& node) { return node[source_slot::count] > 0; });
}

void gather_fields(const Charges& charges, const ChargeLayout& layout, const GridGeometry& geometry,
                   const GridNodes& nodes, Fields& fields) {
  fields.electric.resize(charges.size());
  fields.magnetic.resize(charges.size());
  for_each_block(charges.size(), [&](std::size_t first) {
    set_block_fields(charges, layout, geometry, nodes.data(), first, fields);
  });
}

void gather_force(const Charges& charges, const ChargeLayout& layout, const GridGeometry& geometry,
                  const GridNodes& nodes, Vec3Array& force) {
  for_each_block(charges.size(), [&](std::size_t first) {
    add_block_force(charges, layout, geometry, nodes.data(), first, force);
  });
}

}  // namespace hornbeam::space_charge
