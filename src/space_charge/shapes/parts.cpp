#include "space_charge/shapes/parts.hpp"

#include <algorithm>
#include <cmath>

#include "core/kinematics.hpp"
#include "space_charge/beam_frame.hpp"
#include "space_charge/shapes/block_sums.hpp"
#include "space_charge/shapes/cuts.hpp"

namespace hornbeam::space_charge {
namespace {

/// No single cut gains much in a long train, or beside a spike. So cells are cut this many times more, and
/// those cuts stay only if they lead to some that pay for them.
constexpr std::size_t most_idle_cuts = 6;
constexpr double fewest_for_idle_cut = 100;
constexpr std::size_t deepest_cell = 200;
constexpr std::size_t cells_at_once = 32;
constexpr double largest_unshared_cell = 8192;

struct WeightedPoint {
  Vec3 position;  ///< m, in the beam's rest frame
  float weight = 0;
  std::uint32_t index = 0;
};

struct Cell {
  std::span<WeightedPoint> points;  ///< this rank's
  Vec3 centre;
  Covariance covariance;
  double count = 0;  ///< of charged particles on all ranks
  std::size_t depth = 0;
  std::size_t idle_cuts = 0;    ///< in a row, above it
  std::size_t first_child = 0;  ///< of two; 0 if it has none
  double worth = 0;             ///< of its cut

  /// Every other idle cut is across the longest side, which finds trains, and the rest find beamlets.
  [[nodiscard]] std::optional<std::size_t> idle_direction() const {
    if (idle_cuts >= most_idle_cuts || count < fewest_for_idle_cut) {
      return std::nullopt;
    }
    const std::array variances{covariance.xx, covariance.yy, covariance.zz};
    const auto longest = static_cast<std::size_t>(std::ranges::max_element(variances) - variances.begin());
    const bool is_line = variances[longest] > 1000 * covariance.middle_variance();
    return is_line || idle_cuts % 2 == 0 ? longest : (longest + 1 + idle_cuts / 2 % 2) % 3;
  }
};

template <class Result, class Add>
Result sum_all(std::size_t count, const Add& add, Communicator& ranks) {
  return sum_groups<Result>(
             1, [&](std::size_t) { return count; },
             [&](std::size_t, std::size_t i, Result& sums) { add(i, sums); },
             [](Result& sums, const Result& more) { sums += more; }, ranks)
      .front();
}

/// A particle counts half for itself and half for its charge, so neither a light halo nor a weak bunch is
/// overlooked.
std::vector<WeightedPoint> weighted_points(const Charges& charges, Communicator& ranks) {
  const auto mean_of = [&](const Vec3Array& values) {
    return sum_all<PointSums>(
        charges.size(),
        [&](std::size_t i, PointSums& sums) { sums += {values.get(i), std::abs(charges.charge[i])}; }, ranks);
  };
  const PointSums momenta = mean_of(charges.momentum);
  Frame axes = beam_axes(momenta.mean());
  axes.origin = mean_of(charges.position).mean();
  const double gamma = lorentz_factor(momenta.mean());
  const double per_mean_charge = momenta.count() / momenta.weight();
  std::vector<WeightedPoint> points(charges.size());
  for_each_index(points.size(), [&](std::size_t i) {
    const auto [x, y, z] = axes.point_to_local(charges.position.get(i));
    const double charge = std::abs(charges.charge[i]);
    points[i] = {{x, y, gamma * z},
                 static_cast<float>(charge > 0 ? 1 + charge * per_mean_charge : 0),
                 static_cast<std::uint32_t>(i)};
  });
  return points;
}

void merge_slabs(SlabSums& into, const SlabSums& more) {
  for (std::size_t direction = 0; direction < into.size(); ++direction) {
    for (std::size_t slab = 0; slab < slab_count; ++slab) {
      into[direction][slab] += more[direction][slab];
    }
  }
}

/// Appends the children of those of the cells from `first` to `last` that are cut.
void cut_cells(std::vector<Cell>& cells, std::size_t first, std::size_t last, bool with_cathode,
               Communicator& ranks) {
  std::vector<std::size_t> open;
  for (std::size_t index = first; index < last; ++index) {
    if (cells[index].count > fewest_for_covariance && cells[index].depth < deepest_cell) {
      open.push_back(index);
    }
  }
  // Threads and ranks share the sums of large cells. The rest are summed where they are used.
  const auto small = std::ranges::stable_partition(open, [&](std::size_t index) {
    return !ranks.is_alone() || cells[index].count > largest_unshared_cell;
  });
  std::vector<Slabs> slabs;
  slabs.reserve(open.size());
  for (const std::size_t index : open) {
    slabs.emplace_back(cells[index].covariance);
  }
  const auto add = [&](std::size_t k, std::size_t i, SlabSums& into) {
    const Cell& cell = cells[open[k]];
    slabs[k].add(cell.points[i].position - cell.centre, cell.points[i].weight, into);
  };
  const std::vector<SlabSums> shared = sum_groups<SlabSums>(
      open.size() - small.size(), [&](std::size_t k) { return cells[open[k]].points.size(); }, add,
      merge_slabs, ranks);

  std::vector<std::optional<Cut>> cuts(open.size());
  std::vector<std::size_t> below(open.size());
#pragma omp parallel for schedule(dynamic) if (cells.front().points.size() > 4096)
  for (std::size_t k = 0; k < open.size(); ++k) {
    const Cell& cell = cells[open[k]];
    SlabSums sums = k < shared.size() ? shared[k] : SlabSums{};
    for (std::size_t i = 0; k >= shared.size() && i < cell.points.size(); ++i) {
      add(k, i, sums);
    }
    cuts[k] = best_cut(sums, slabs[k].directions(), cell.idle_direction(), with_cathode);
    if (const std::optional<Cut>& cut = cuts[k]) {
      const auto is_below = [&](const WeightedPoint& point) {
        return slabs[k].slab_of(point.position - cell.centre, cut->direction) < cut->first_slab_above;
      };
      // Without a branch, which would be taken at random.
      std::size_t count = 0;
      for (WeightedPoint& point : cell.points) {
        const bool goes_below = is_below(point);
        std::swap(point, cell.points[count]);
        count += goes_below ? 1 : 0;
      }
      below[k] = count;
    }
  }
  for (std::size_t k = 0; k < open.size(); ++k) {
    if (const std::optional<Cut>& cut = cuts[k]) {
      cells[open[k]].first_child = cells.size();
      cells[open[k]].worth = cut->worth;
      const Cell parent = cells[open[k]];
      for (const std::size_t side : {0U, 1U}) {
        const PointSums& own = cut->sides[side];
        cells.push_back({side == 0 ? parent.points.first(below[k]) : parent.points.subspan(below[k]),
                         parent.centre + own.mean(), own.covariance(), own.count(), parent.depth + 1,
                         cut->worth > 0 ? 0 : parent.idle_cuts + 1});
      }
    }
  }
}

/// Undoes each cut that is worth nothing together with those below it.
void prune_cells(std::vector<Cell>& cells) {
  for (std::size_t index = cells.size(); index-- > 0;) {
    Cell& cell = cells[index];
    if (cell.first_child != 0) {
      cell.worth += cells[cell.first_child].worth + cells[cell.first_child + 1].worth;
    }
    if (cell.worth <= 0) {
      cell.worth = 0;
      cell.first_child = 0;
    }
  }
}

void list_leaves(const std::vector<Cell>& cells, std::size_t index, Parts& parts) {
  const Cell& cell = cells[index];
  if (cell.first_child != 0) {
    list_leaves(cells, cell.first_child, parts);
    list_leaves(cells, cell.first_child + 1, parts);
    return;
  }
  for (const WeightedPoint& point : cell.points) {
    parts.order.push_back(point.index);
  }
  parts.ends.push_back(parts.order.size());
}

}  // namespace

Parts find_parts(const Charges& charges, bool with_cathode, Communicator& ranks) {
  std::vector<WeightedPoint> points = weighted_points(charges, ranks);
  const auto all = sum_all<PointSums>(
      points.size(), [&](std::size_t i, PointSums& sums) { sums += {points[i].position, points[i].weight}; },
      ranks);
  std::vector<Cell> cells{{points, all.mean(), all.covariance(), all.count()}};
  for (std::size_t first = 0; first < cells.size();) {
    const std::size_t last = std::min(cells.size(), first + cells_at_once);
    cut_cells(cells, first, last, with_cathode, ranks);
    first = last;
  }
  prune_cells(cells);
  Parts parts;
  parts.order.reserve(points.size());
  list_leaves(cells, 0, parts);
  return parts;
}

}  // namespace hornbeam::space_charge
