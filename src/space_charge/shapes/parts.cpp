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
  std::size_t idle_cuts = 0;    ///< above it, since the last cut that paid well
  std::size_t first_child = 0;  ///< of two; 0 if it has none
  double worth = 0;             ///< of its cut

  [[nodiscard]] double own_count() const {
    return static_cast<double>(
        std::ranges::count_if(points, [](const WeightedPoint& point) { return point.weight > 0; }));
  }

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

bool is_worth_threads(std::span<const Cell> cells) {
  std::size_t points = 0;
  for (const Cell& cell : cells) {
    points += cell.points.size();
  }
  return cells.size() > 1 && points > 4096;
}

void merge_slabs(SlabSums& into, const SlabSums& more) {
  for (std::size_t direction = 0; direction < into.size(); ++direction) {
    for (std::size_t slab = 0; slab < slab_count; ++slab) {
      into[direction][slab] += more[direction][slab];
    }
  }
}

/// The best cut of each of the cells, the same on all ranks. Threads and ranks share the sums of the first
/// `shared_count`, unless one rank has all of a cell. The rest are summed where they are used.
std::vector<std::optional<Cut>> find_cuts(std::span<const Cell> cells, std::size_t shared_count,
                                          bool with_cathode, Communicator& ranks) {
  std::vector<Slabs> slabs;
  std::vector<bool> is_own;
  for (const Cell& cell : cells) {
    is_own.push_back(slabs.size() >= shared_count || (!ranks.is_alone() && cell.own_count() == cell.count));
    slabs.emplace_back(cell.covariance);
  }
  const auto add = [&](std::size_t k, std::size_t i, SlabSums& into) {
    slabs[k].add(cells[k].points[i].position - cells[k].centre, cells[k].points[i].weight, into);
  };
  const std::vector<SlabSums> shared = sum_groups<SlabSums>(
      shared_count, [&](std::size_t k) { return is_own[k] ? 0 : cells[k].points.size(); }, add, merge_slabs,
      ranks);

  std::vector<std::optional<Cut>> cuts(cells.size());
#pragma omp parallel for schedule(dynamic) if (is_worth_threads(cells))
  for (std::size_t k = 0; k < cells.size(); ++k) {
    SlabSums sums = is_own[k] ? SlabSums{} : shared[k];
    for (std::size_t i = 0; is_own[k] && i < cells[k].points.size(); ++i) {
      add(k, i, sums);
    }
    cuts[k] = best_cut(sums, slabs[k].directions(), cells[k].idle_direction(), with_cathode);
  }

  struct OwnCut {
    std::size_t cell = 0;
    std::optional<Cut> cut;
  };
  std::vector<OwnCut> own;
  for (std::size_t k = 0; k < shared_count; ++k) {
    if (is_own[k]) {
      own.push_back({k, cuts[k]});
    }
  }
  for (const OwnCut& found : ranks.concatenate(own)) {
    cuts[found.cell] = found.cut;
  }
  return cuts;
}

/// Sorts the parent's points by their side of the cut.
std::array<Cell, 2> children_of(const Cell& parent, const Cut& cut) {
  const Slabs slabs(parent.covariance);
  std::size_t below = 0;
  for (WeightedPoint& point : parent.points) {  // without a branch, which would be taken at random
    const bool goes_below =
        slabs.slab_of(point.position - parent.centre, cut.direction) < cut.first_slab_above;
    std::swap(point, parent.points[below]);
    below += goes_below ? 1 : 0;
  }
  // The tails of any large beam gain a little, which earns no further search.
  const double weight = cut.sides[0].weight() + cut.sides[1].weight();
  const bool pays = cut.worth > toll_of_passage / 4 * weight * static_cast<double>(parent.idle_cuts);
  const std::size_t idle_cuts = pays ? 0 : parent.idle_cuts + (cut.worth > 0 ? 0 : 1);
  const auto child = [&](std::span<WeightedPoint> points, const PointSums& sums) {
    return Cell{points,   parent.centre + sums.mean(), sums.covariance(), sums.count(), parent.depth + 1,
                idle_cuts};
  };
  return {child(parent.points.first(below), cut.sides[0]), child(parent.points.subspan(below), cut.sides[1])};
}

/// Appends the children of those of the cells from `first` to `last` that are cut.
void cut_cells(std::vector<Cell>& cells, std::size_t first, std::size_t last, bool with_cathode,
               Communicator& ranks) {
  std::vector<std::size_t> indices;
  for (std::size_t index = first; index < last; ++index) {
    if (cells[index].count > fewest_for_covariance && cells[index].depth < deepest_cell) {
      indices.push_back(index);
    }
  }
  const auto first_small = std::stable_partition(indices.begin(), indices.end(), [&](std::size_t index) {
    return !ranks.is_alone() || cells[index].count > largest_unshared_cell;
  });
  std::vector<Cell> open(indices.size());
  std::ranges::transform(indices, open.begin(), [&](std::size_t index) { return cells[index]; });
  const std::vector<std::optional<Cut>> cuts =
      find_cuts(open, static_cast<std::size_t>(first_small - indices.begin()), with_cathode, ranks);

  std::vector<std::array<Cell, 2>> children(open.size());
#pragma omp parallel for schedule(dynamic) if (is_worth_threads(open))
  for (std::size_t k = 0; k < open.size(); ++k) {
    if (const std::optional<Cut>& cut = cuts[k]) {
      children[k] = children_of(open[k], *cut);
    }
  }
  for (std::size_t k = 0; k < open.size(); ++k) {
    if (const std::optional<Cut>& cut = cuts[k]) {
      cells[indices[k]].first_child = cells.size();
      cells[indices[k]].worth = cut->worth;
      cells.insert(cells.end(), children[k].begin(), children[k].end());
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
