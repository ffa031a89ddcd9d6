#include "tracking/line/line.hpp"

#include <cmath>
#include <string_view>
#include <utility>

#include "beam/statistic_columns.hpp"
#include "tracking/beam_statistics.hpp"

namespace hornbeam {
namespace {

Statistics statistics_at_end(const Simulation& simulation, const TracedPush& traced,
                             const Statistics& laboratory, const BunchView& bunch, Orbits& room) {
  if (laboratory.n_alive == 0 || traced.course.has_laboratory_axes()) {
    return laboratory;
  }
  const BunchView turned = in_own_axes(bunch, traced.course, traced.curvature, room);
  Statistics own = compute_statistics(turned, simulation, traced.course.rotation());
  own.mean_position = laboratory.mean_position;
  return own;
}

/// The value with which the sample's error in a column goes: the spread about a mean, or else its own size.
double scale_of(std::string_view name, double value, const Statistics& statistics) {
  const Vec3& sigma = statistics.sigma_position;
  for (const auto& [mean, spread] : {std::pair<std::string_view, double>{"mean_x", sigma.x},
                                     {"mean_y", sigma.y},
                                     {"mean_z", sigma.z},
                                     {"mean_kinetic_energy", statistics.sigma_energy}}) {
    if (name == mean) {
      return spread;
    }
  }
  return name.starts_with("mean_spin") ? 1 : std::abs(value);
}

/// Gives `row` a `share` of what the sample missed at one end. Where the bunch is smaller than it was there,
/// as at a waist or a cathode, so is the error.
void tie(LineRow& row, const LineRow& estimate, const LineRow& known, double share) {
  if (estimate.statistics.n_alive == 0 || known.statistics.n_alive == 0) {
    return;
  }
  const Statistics untied = row.statistics;
  const auto correct = [&](std::string_view name, double& value, double there, double truth) {
    const double own = scale_of(name, value, untied);
    const double other = scale_of(name, there, estimate.statistics);
    value += share * (truth - there) * (own < other ? own / other : 1);
  };
  correct("mean_z", row.s, estimate.s, known.s);
  for_each_statistic(untied.has_spin, [&](std::string_view name, auto pick) {
    const double there = pick(estimate.statistics);
    const double truth = pick(known.statistics);
    // A zero stands for no value: without an ellipse, or in a checkpoint that is older than the column.
    const bool may_lack_value = name.starts_with("twiss") || name.find("drifted") != std::string_view::npos;
    if (!may_lack_value || (truth != 0 && there != 0)) {
      correct(name, pick(row.statistics), there, truth);
    }
  });
}

}  // namespace

std::vector<LineRow> extend_line(const Simulation& simulation, const TracedPush& traced,
                                 const Statistics& laboratory, const BunchView& bunch, double time,
                                 LineEnd& line, Orbits& room) {
  const LineRow start{line.course.s, traced.start.time, line.statistics};
  const LineRow end{traced.course.s, time, statistics_at_end(simulation, traced, laboratory, bunch, room)};
  line = {traced.course, end.statistics};

  std::vector<LineRow> rows;
  for (const TracedPush::Row& found : traced.rows) {
    LineRow& row = rows.emplace_back(found);
    tie(row, traced.start, start, 1 - found.progress);
    tie(row, traced.end, end, found.progress);
    row.statistics.polarisation = norm(row.statistics.mean_spin);
    row.statistics.charge = laboratory.charge + found.surplus_charge;
  }
  return rows;
}

}  // namespace hornbeam
