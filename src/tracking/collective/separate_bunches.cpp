#include "tracking/collective/separate_bunches.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/box.hpp"
#include "core/parallel/communicator.hpp"

namespace hornbeam {
namespace {

using Members = std::vector<std::uint32_t>;

/// Where a beam is this much thinner than at its densest, it counts as a gap.
constexpr double faint_density = 1e-3;

struct DensePart {
  double begin = 0;  ///< m
  double end = 0;

  [[nodiscard]] double range() const { return std::max(short_range, end - begin); }
};

/// The intervals of `whole` in which the members are dense, joined where they are within range.
std::vector<DensePart> dense_intervals(const Members& members, const std::vector<double>& places,
                                       const std::vector<double>& weights, const DensePart& whole,
                                       Communicator& ranks) {
  constexpr double most_cells = 65536;
  const double cell = std::max(short_range / 8, (whole.end - whole.begin) / most_cells);
  const auto cell_of = [&](double place) { return static_cast<std::size_t>((place - whole.begin) / cell); };
  std::vector<double> charges(cell_of(whole.end) + 1);
  std::vector<double> counts(charges.size());  // a weak witness has particles enough
  for (const std::uint32_t i : members) {
    charges[cell_of(places[i])] += weights[i];
    ++counts[cell_of(places[i])];
  }
  charges = ranks.sum(charges);
  counts = ranks.sum(counts);
  const double least_charge = faint_density * std::ranges::max(charges);
  const double least_count = faint_density * std::ranges::max(counts);
  std::vector<DensePart> intervals;
  for (std::size_t k = 0; k < counts.size(); ++k) {
    if (charges[k] <= least_charge && counts[k] <= least_count) {
      continue;
    }
    const double begin = whole.begin + cell * static_cast<double>(k);
    DensePart next{begin, begin + cell};
    while (!intervals.empty() &&
           next.begin - intervals.back().end < std::max(next.range(), intervals.back().range())) {
      next.begin = intervals.back().begin;
      intervals.pop_back();
    }
    intervals.push_back(next);
  }
  return intervals;
}

/// Cuts the members at the gaps in one coordinate.
std::vector<Members> cut_at_gaps(Members members, const std::vector<double>& places,
                                 const std::vector<double>& weights, Communicator& ranks) {
  DensePart whole{unlimited, -unlimited};
  for (const std::uint32_t i : members) {
    whole = {lesser(whole.begin, places[i]), greater(whole.end, places[i])};
  }
  whole = {ranks.min(whole.begin), ranks.max(whole.end)};
  if (!(whole.end - whole.begin > short_range)) {
    return {std::move(members)};
  }
  const std::vector<DensePart> intervals = dense_intervals(members, places, weights, whole, ranks);
  std::vector<Members> parts(intervals.size());
  for (const std::uint32_t i : members) {
    const double place = places[i];
    auto own = std::ranges::lower_bound(intervals, place, {}, &DensePart::end);
    if (own == intervals.end() || (own != intervals.begin() && place - own[-1].end < own->begin - place)) {
      --own;
    }
    if (std::max(own->begin - place, place - own->end) < own->range()) {
      parts[static_cast<std::size_t>(own - intervals.begin())].push_back(i);
    }
  }
  return parts;
}

/// A train may lie round any bend, so it is cut along each axis in turn until none has a gap.
void cut_into_bunches(Members members, const Orbits& orbits, const std::vector<double>& weights,
                      Communicator& ranks, std::vector<Members>& bunches) {
  for (const auto axis : {&Vec3Array::z, &Vec3Array::x, &Vec3Array::y}) {
    std::vector<Members> parts = cut_at_gaps(std::move(members), orbits.position.*axis, weights, ranks);
    if (parts.size() != 1) {
      for (Members& part : parts) {
        cut_into_bunches(std::move(part), orbits, weights, ranks, bunches);
      }
      return;
    }
    members = std::move(parts.front());
  }
  bunches.push_back(std::move(members));
}

SeparateBunch bunch_of(Members members, const Orbits& orbits, const std::vector<double>& weights,
                       Communicator& ranks) {
  SeparateBunch own{{}, static_cast<double>(members.size())};
  for (const std::uint32_t i : members) {
    own.charge += weights[i];
    own.centre += weights[i] * orbits.position.get(i);
    own.momentum += weights[i] * orbits.momentum.get(i);
  }
  const auto [count, charge, x, y, z, ux, uy, uz] =
      ranks.sum(std::array{own.count, own.charge, own.centre.x, own.centre.y, own.centre.z, own.momentum.x,
                           own.momentum.y, own.momentum.z});
  return {std::move(members), count, charge, Vec3{x, y, z} / charge, Vec3{ux, uy, uz} / charge};
}

}  // namespace

std::vector<double> SeparateBunch::values_of(const std::vector<double>& column) const {
  std::vector<double> values(members.size());
  std::ranges::transform(members, values.begin(), [&](std::uint32_t i) { return column[i]; });
  return values;
}

std::vector<SeparateBunch> separate_bunches(const Orbits& orbits, const std::vector<double>& weights,
                                            std::size_t count, Communicator& ranks) {
  Members living(count);
  std::iota(living.begin(), living.end(), 0U);
  std::erase_if(living, [&](std::uint32_t i) { return orbits.lost[i] != 0; });
  const Box box = ranks.combine(box_around(orbits.position, count),
                                [](Box& into, const Box& more) { into = into.joined(more); });
  const auto [width, height, length] = box.high - box.low;
  std::vector<Members> parts;
  if (std::max({width, height, length}) > short_range) {
    cut_into_bunches(std::move(living), orbits, weights, ranks, parts);
  } else {
    parts.push_back(std::move(living));
  }
  std::vector<SeparateBunch> bunches;
  for (Members& part : parts) {
    if (SeparateBunch bunch = bunch_of(std::move(part), orbits, weights, ranks); bunch.charge > 0) {
      bunches.push_back(std::move(bunch));
    }
  }
  return bunches;
}

std::vector<double> distances_along(const Vec3& direction, const SeparateBunch& bunch, const Orbits& orbits) {
  std::vector<double> distances(bunch.members.size());
  std::ranges::transform(bunch.members, distances.begin(), [&](std::uint32_t i) {
    return dot(direction, orbits.position.get(i) - bunch.centre);
  });
  return distances;
}

}  // namespace hornbeam
