#include "space_charge/shapes/parts.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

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

struct Cell {
  std::span<WeightedPoint> points;  ///< this rank's
  Vec3 centre;
  Covariance covariance;
  double count = 0;  ///< of charged particles on all ranks
  std::size_t depth = 0;
  std::size_t idle_cuts = 0;    ///< above it, since the last cut that paid well
  std::size_t first_child = 0;  ///< of two; 0 if it has none
  double worth = 0;             ///< of its cut

  [[nodiscard]] Slabs slabs() const { return {centre, covariance}; }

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
  const auto all = sum_all<MeanSums>(
      charges.size(),
      [&](std::size_t i, MeanSums& sums) {
        sums.add(charges.position.get(i), charges.momentum.get(i), charges.charge[i]);
      },
      ranks);
  Frame axes = beam_axes(all.momentum / all.weight);
  axes.origin = all.position / all.weight;
  const double gamma = lorentz_factor(all.momentum / all.weight);
  const double per_mean_charge = all.count / all.weight;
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

/// Hands the sums of each cell that several ranks share to one of them, and leaves the others with none. Only
/// the slabs that hold something travel.
void collect_shared_sums(std::span<const Cell> cells, std::span<SlabSums> sums, Communicator& ranks) {
  struct SentSlab {
    std::uint32_t cell = 0;
    std::uint16_t direction = 0;
    std::uint16_t slab = 0;
    PointSums sums;
  };
  std::vector<std::vector<SentSlab>> lists(ranks.size());
  for (std::uint32_t k = 0; k < cells.size(); ++k) {
    if (cells[k].own_count() == cells[k].count) {
      continue;
    }
    for (std::uint16_t direction = 0; direction < most_slab_directions; ++direction) {
      for (std::uint16_t slab = 0; slab < slab_count; ++slab) {
        if (sums[k][direction][slab].count() > 0) {
          lists[k % ranks.size()].push_back(
              {k, direction, slab, std::exchange(sums[k][direction][slab], {})});
        }
      }
    }
  }
  for (const std::vector<SentSlab>& list : ranks.exchange(lists)) {
    for (const SentSlab& sent : list) {
      sums[sent.cell][sent.direction][sent.slab] += sent.sums;
    }
  }
}

struct CellCut {
  std::size_t cell = 0;
  Cut cut;
};

/// The best cuts of those cells that have one, the same on all ranks.
std::vector<CellCut> find_cuts(std::span<const Cell> cells, bool with_cathode, Communicator& ranks) {
  std::vector<SlabSums> sums = sum_own_groups<SlabSums>(
      cells.size(), [&](std::size_t k) { return cells[k].points.size(); },
      [&](std::size_t k, std::size_t first, std::size_t last, SlabSums& into) {
        cells[k].slabs().add(cells[k].points.subspan(first, last - first), into);
      },
      merge_slabs);
  if (!ranks.is_alone()) {
    collect_shared_sums(cells, sums, ranks);
  }
  std::vector<std::optional<Cut>> cuts(cells.size());
#pragma omp parallel for schedule(dynamic) if (is_worth_threads(cells))
  for (std::size_t k = 0; k < cells.size(); ++k) {
    if (std::ranges::any_of(sums[k].front(), [](const PointSums& slab) { return slab.count() > 0; })) {
      cuts[k] = best_cut(sums[k], cells[k].slabs().directions, cells[k].idle_direction(), with_cathode);
    }
  }
  std::vector<CellCut> found;
  for (std::size_t k = 0; k < cells.size(); ++k) {
    if (const std::optional<Cut>& cut = cuts[k]) {
      found.push_back({k, *cut});
    }
  }
  found = ranks.concatenate(found);
  std::ranges::sort(found, {}, &CellCut::cell);
  return found;
}

/// Sorts the parent's points by their side of the cut.
std::array<Cell, 2> children_of(const Cell& parent, const Cut& cut) {
  const std::size_t below = parent.slabs().partition(parent.points, cut.direction, cut.first_slab_above);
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
  std::vector<Cell> open(indices.size());
  std::ranges::transform(indices, open.begin(), [&](std::size_t index) { return cells[index]; });
  const std::vector<CellCut> cuts = find_cuts(open, with_cathode, ranks);

  std::vector<std::array<Cell, 2>> children(cuts.size());
#pragma omp parallel for schedule(dynamic) if (is_worth_threads(open))
  for (std::size_t k = 0; k < cuts.size(); ++k) {
    children[k] = children_of(open[cuts[k].cell], cuts[k].cut);
  }
  for (std::size_t k = 0; k < cuts.size(); ++k) {
    Cell& parent = cells[indices[cuts[k].cell]];
    parent.first_child = cells.size();
    parent.worth = cuts[k].cut.worth;
    cells.insert(cells.end(), children[k].begin(), children[k].end());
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

/// Numbers the leaves below a cell, and appends where each ends.
void number_leaves(const std::vector<Cell>& cells, std::size_t index, std::vector<std::uint32_t>& part_of,
                   std::vector<std::size_t>& ends) {
  const Cell& cell = cells[index];
  if (cell.first_child != 0) {
    number_leaves(cells, cell.first_child, part_of, ends);
    number_leaves(cells, cell.first_child + 1, part_of, ends);
    return;
  }
  for (const WeightedPoint& point : cell.points) {
    part_of[point.index] = static_cast<std::uint32_t>(ends.size());
  }
  ends.push_back((ends.empty() ? 0 : ends.back()) + cell.points.size());
}

/// Each part's particles keep the order of the input, so that passes over them run through memory in order.
Parts parts_of(const std::vector<Cell>& cells) {
  const std::size_t count = cells.front().points.size();
  Parts parts{std::vector<std::uint32_t>(count)};
  std::vector<std::uint32_t> part_of(count);
  number_leaves(cells, 0, part_of, parts.ends);
  std::vector<std::size_t> places = parts.ends;
  for (auto i = static_cast<std::uint32_t>(count); i-- > 0;) {
    parts.order[--places[part_of[i]]] = i;
  }
  return parts;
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
  return parts_of(cells);
}

}  // namespace hornbeam::space_charge
