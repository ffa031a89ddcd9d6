#include "tracking/line/line.hpp"

#include <cmath>

#include "beam/statistic_columns.hpp"
#include "tracking/beam_statistics.hpp"

namespace hornbeam {
namespace {

Statistics statistics_at_end(const Simulation& simulation, const TracedPush& traced,
                             const Statistics& laboratory, const TrackingState& state, Orbits& room) {
  if (laboratory.n_alive == 0 || traced.course.has_laboratory_axes()) {
    return laboratory;
  }
  const BunchView turned = in_own_axes(state.particles.view(simulation.beam.species, state.time),
                                       traced.course, traced.curvature, room);
  Statistics own = compute_statistics(turned, simulation, traced.course.rotation());
  own.mean_position = laboratory.mean_position;
  return own;
}

/// Gives `row` a `share` of what the sample missed at one end. Where a value is smaller than it was there,
/// as at a waist, so is its error.
void tie(LineRow& row, const LineRow& estimate, const LineRow& known, double share) {
  if (estimate.statistics.n_alive == 0 || known.statistics.n_alive == 0) {
    return;
  }
  row.s += share * (known.s - estimate.s);
  for_each_statistic([&](std::string_view name, auto pick) {
    double& value = pick(row.statistics);
    const double there = pick(estimate.statistics);
    const double truth = pick(known.statistics);
    if (!name.starts_with("twiss") || (truth != 0 && there != 0)) {  // a zero stands for no value
      const bool is_smaller = !name.starts_with("mean") && std::abs(value) < std::abs(there);
      value += share * (truth - there) * (is_smaller ? std::abs(value / there) : 1);
    }
  });
}

}  // namespace

std::vector<LineRow> extend_line(const Simulation& simulation, const TracedPush& traced,
                                 const Statistics& laboratory, TrackingState& state, Orbits& room) {
  const LineRow start{state.line.course.s, traced.start.time, state.line.statistics};
  const LineRow end{traced.course.s, state.time,
                    statistics_at_end(simulation, traced, laboratory, state, room)};
  state.line = {traced.course, end.statistics};

  std::vector<LineRow> rows;
  for (const TracedPush::Row& found : traced.rows) {
    LineRow& row = rows.emplace_back(found);
    tie(row, traced.start, start, 1 - found.progress);
    tie(row, traced.end, end, found.progress);
    row.statistics.charge = laboratory.charge + found.surplus_charge;
  }
  return rows;
}

}  // namespace hornbeam
