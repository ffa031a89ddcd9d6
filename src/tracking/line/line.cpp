#include "tracking/line/line.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "beam/statistic_columns.hpp"
#include "core/constants.hpp"
#include "tracking/beam_statistics.hpp"
#include "tracking/line/row_times.hpp"

namespace hornbeam {
namespace {

/// It fits into one batch of the pusher.
constexpr std::size_t smallest_sample = 120;
constexpr std::size_t largest_sample = 4000;

/// How far the sample may miss the bunch's sizes at the other end of the push. Beyond the first a larger
/// sample is taken, and beyond the second it does not stand for the bunch there.
constexpr double close_miss = 0.005;
constexpr double tolerable_miss = 0.1;
constexpr double allowance_for_emittance = 4;
/// Where no such check is possible, the bunch may be only this many times wider than the sample.
constexpr double most_widening = 3;

/// Of the laboratory's statistics, those that do not depend on the axes.
void take_invariants(const Statistics& laboratory, Statistics& own) {
  own.n_alive = laboratory.n_alive;
  own.charge = laboratory.charge;
  own.mean_t = laboratory.mean_t;
  own.mean_position = laboratory.mean_position;
  own.mean_kinetic_energy = laboratory.mean_kinetic_energy;
  own.sigma_energy = laboratory.sigma_energy;
}

Statistics in_own_axes(Bunch bunch, const Course& course, const Vec3& curvature, const Simulation& simulation,
                       Communicator& ranks) {
  if (!course.has_laboratory_axes()) {
    enter_own_axes(course, curvature, bunch);
  }
  Frame axes = course.axes;
  axes.origin = {};
  Statistics statistics = compute_statistics(bunch, simulation, axes, ranks);
  statistics.mean_position = course.axes.origin;
  return statistics;
}

/// The largest relative error of `estimate` in the sizes, or a share of that in the emittances. `other` is
/// the bunch at the other end of the push, which sets the scale of a value that starts from nothing.
double miss_of(const Statistics& estimate, const Statistics& known, const Statistics& other) {
  const auto of = [&](auto pick, double share_of_other, double rounding) {
    return std::abs(pick(estimate) - pick(known)) /
           std::max({pick(known), share_of_other * pick(other), rounding});
  };
  double miss = 0;
  const double least_size = 1e-9 * (norm(known.mean_position) + norm(known.sigma_position)) + 1e-18;
  for (const auto axis : {&Vec3::x, &Vec3::y, &Vec3::z}) {
    miss =
        std::max(miss, of([&](const Statistics& at) { return at.sigma_position.*axis; }, 0.01, least_size));
  }
  for (const auto plane : {&Statistics::norm_emit_canonical_x, &Statistics::norm_emit_canonical_y}) {
    miss = std::max(
        miss, of([&](const Statistics& at) { return at.*plane; }, 1, least_size) / allowance_for_emittance);
  }
  return miss;
}

/// Gives `row` a `share` of what the sample missed at one end. Where a value is smaller than it was there,
/// as at a waist, so is its error.
void tie(LineRow& row, const LineRow& estimate, const LineRow& known, double share) {
  row.s += share * (known.s - estimate.s);
  for_each_statistic([&](std::string_view name, auto pick) {
    double& value = pick(row.statistics);
    const double there = pick(estimate.statistics);
    const double truth = pick(known.statistics);
    const bool is_absent = name.starts_with("twiss") && (truth == 0 || there == 0);
    if (name != "charge" && !is_absent) {
      const bool is_smaller = !name.starts_with("mean") && std::abs(value) < std::abs(there);
      value += share * (truth - there) * (is_smaller ? std::abs(value / there) : 1);
    }
  });
}

/// When the particles of one push appear and are lost.
class Turnover {
 public:
  Turnover(const MadePush& push, Communicator& ranks) : push_(push), ranks_(ranks) {
    const Particles& start = push.before.start;
    const std::size_t appeared = start.count_by(push.after.time);
    last_birth = ranks.max(appeared > 0 ? start.time[appeared - 1] : push.before.time);
    for (const Absorption& absorption : push.events.absorptions) {
      first_loss = std::min(first_loss, absorption.particle.time);
      last_loss = std::max(last_loss, absorption.particle.time);
    }
    first_loss = ranks.min(first_loss);
    last_loss = ranks.max(last_loss);
  }

  [[nodiscard]] bool has_births() const { return last_birth > push_.before.time; }
  [[nodiscard]] bool has_losses() const { return first_loss <= last_loss; }

  /// What is yet to be lost at `time`.
  [[nodiscard]] Loss lost_after(double time) const {
    std::array<double, 2> sums{};
    for (const Absorption& absorption : push_.events.absorptions) {
      if (absorption.particle.time > time) {
        sums = {sums[0] + 1, sums[1] + absorption.particle.weight};
      }
    }
    sums = has_losses() ? ranks_.sum(sums) : sums;
    return {static_cast<std::size_t>(sums[0]), sums[1]};
  }

  double last_birth;  ///< s
  double first_loss = unlimited;
  double last_loss = -unlimited;

 private:
  const MadePush& push_;
  Communicator& ranks_;
};

/// The work of Line::trace.
class Tracer {
 public:
  Tracer(const Simulation& simulation, const Pusher& pusher, const LineEnd& last, const MadePush& push)
      : simulation_(simulation),
        ranks_(*simulation.ranks),
        pusher_(pusher),
        quality_(push.quality.unwatched()),
        last_(last),
        push_(push),
        turnover_(push, ranks_) {}

  TracedPush run() {
    traced_.course = last_.course;
    if (push_.after.census.alive > 0) {
      follow_survivors();
    }
    const bool reaches_start = !traced_.pieces.empty() && traced_.pieces.front().start;
    if (!reaches_start && !turnover_.has_births() && turnover_.has_losses()) {
      follow_until_losses();
    }
    return std::move(traced_);
  }

 private:
  /// Beside a solve a large sample costs little.
  [[nodiscard]] std::size_t large_sample(const BunchAt& bunch) const {
    return std::clamp(bunch.census.alive / (simulation_.has_collective_effects() ? 8 : 32), smallest_sample,
                      largest_sample);
  }

  /// While most of the beam is still to come, the direction of the first particles says nothing.
  [[nodiscard]] Heading heading_of(const Census& census, std::span<const Particle> sample) const {
    const Census& whole = push_.after.census;
    if (whole.waiting > whole.alive) {
      return {census.centre};
    }
    const Census own = census_of(sample);
    double across = 0;
    for (const Particle& particle : sample) {
      const Vec3 deflection = cross(particle.momentum, own.momentum);
      across += particle.weight / own.charge * dot(deflection, deflection);
    }
    const double count = static_cast<double>(std::max(whole.alive, sample.size()));
    return {census.centre, census.momentum, census.momentum_squared,
            across > 0 ? std::sqrt(across / count) / norm(own.momentum) : 0};
  }

  /// From the turn of the mean momentum in a flight that is far shorter than the bunch.
  [[nodiscard]] Vec3 curvature_of(std::span<const Particle> sample, const Course& course) const {
    if (course.has_laboratory_axes()) {
      return {};
    }
    constexpr double flight = 1e-7;  // m
    const std::span few = sample.first(std::min(sample.size(), batch_size));
    std::vector<Particle> ahead(few.begin(), few.end());
    const Census before = census_of(few);
    pusher_.push(ahead, few.front().time + flight / constants::speed_of_light, quality_);
    const Census after = census_of(ahead);
    const double scale = dot(before.momentum, before.momentum) * norm(after.centre - before.centre);
    return after.alive == before.alive && scale > 0 ? cross(before.momentum, after.momentum) / scale : Vec3{};
  }

  /// Continues `course` to the sample's time.
  LineRow row_from(const StandIn& stand_in, std::span<const Particle> sample, Course& course) const {
    Bunch bunch = stand_in.at(sample, simulation_.beam.species);
    course = course.continued_to(heading_of(census_of(bunch), sample));
    return {course.s, sample.front().time,
            in_own_axes(std::move(bunch), course, curvature_of(sample, course), simulation_, single_rank())};
  }

  /// Adds a row for each of the `times` to `piece`. A particle that only just survived may now be lost, which
  /// spoils the sample.
  void add_rows(const StandIn& stand_in, std::vector<Particle> sample, std::span<const double> times,
                Course& course, TracedPush::Piece& piece) const {
    for (const double time : times) {
      if (!pusher_.push(sample, time, quality_).absorptions.empty()) {
        return;
      }
      Statistics& row = piece.rows.emplace_back(row_from(stand_in, sample, course)).statistics;
      const Loss doomed = turnover_.lost_after(time);
      row.n_alive = doomed.count;  // extend() adds the survivors
      row.charge = doomed.charge;
    }
  }

  /// Follows the particles that live to the end of the push, from when the last of them appears.
  void follow_survivors() {
    const BunchAt& end = push_.after;
    const double from = std::max(push_.before.time, turnover_.last_birth);
    Sample sample = draw_sample(end, smallest_sample, ranks_);
    const std::vector<double> times =
        from < end.time ? choose_row_times(sample.start, last_.course, from, end.time, pusher_, quality_)
                        : std::vector<double>();
    std::optional<StandIn> stand_in;
    Course course = last_.course;
    TracedPush::Piece piece;
    if (!times.empty()) {
      stand_in.emplace(end, sample.drawn, ranks_);
      if (!fits_start(*stand_in, sample, close_miss, course, piece) && large_sample(end) > smallest_sample) {
        sample = draw_sample(end, large_sample(end), ranks_);
        stand_in.emplace(end, sample.drawn, ranks_);
        fits_start(*stand_in, sample, tolerable_miss, course, piece);
      }
      add_rows(*stand_in, sample.start, times, course, piece);
    }
    traced_.course = course.continued_to(heading_of(end.census, sample.drawn));
    traced_.curvature = curvature_of(sample.drawn, traced_.course);
    if (!times.empty()) {
      piece.end = row_from(*stand_in, sample.drawn, course);
      keep(std::move(piece), *stand_in);
    }
    if (!traced_.course.has_laboratory_axes() && !simulation_.has_collective_effects()) {
      estimate_end(sample, stand_in);
    }
  }

  /// Whether the sample gives the bunch at the start of the push to within `tolerance`. Sets the piece's
  /// start if it is tolerable, and `course` to the sample's.
  bool fits_start(const StandIn& stand_in, const Sample& sample, double tolerance, Course& course,
                  TracedPush::Piece& piece) const {
    piece.start.reset();
    if (turnover_.has_births()) {
      return false;
    }
    course = last_.course;
    const LineRow start = row_from(stand_in, sample.start, course);
    Course ahead = course;
    const double miss =
        miss_of(start.statistics, last_.statistics, row_from(stand_in, sample.drawn, ahead).statistics);
    if (miss <= tolerable_miss) {
      piece.start = start;
    }
    return miss <= tolerance;
  }

  /// A piece that does not reach back to the start holds only once the bunch is that of the end.
  void keep(TracedPush::Piece piece, const StandIn& stand_in) {
    if (!piece.start) {
      const bool is_fair =
          stand_in.widening() <= most_widening && (turnover_.has_births() || turnover_.has_losses());
      std::erase_if(piece.rows,
                    [&](const LineRow& row) { return !is_fair || row.time < turnover_.last_loss; });
    }
    const auto lost =
        static_cast<double>(push_.before.census.alive) - static_cast<double>(push_.after.census.alive);
    for (const LineRow& row : piece.rows) {
      piece.progress.push_back(!piece.start ? 1
                               : lost > 0
                                   ? 1 - static_cast<double>(row.statistics.n_alive) / lost
                                   : (row.time - push_.before.time) / (push_.after.time - push_.before.time));
    }
    traced_.pieces.push_back(std::move(piece));
  }

  /// Without a solve, a second pass of statistics over the whole bunch would be much of a step's time.
  void estimate_end(const Sample& sample, std::optional<StandIn>& stand_in) {
    if (!stand_in) {
      stand_in.emplace(push_.after, sample.drawn, ranks_);
    }
    if (stand_in->widening() < unlimited) {
      traced_.in_own_axes = in_own_axes(stand_in->at(sample.drawn, simulation_.beam.species), traced_.course,
                                        traced_.curvature, simulation_, single_rank());
    }
  }

  /// Follows the bunch of the start, for as long as it is whole.
  void follow_until_losses() {
    const BunchAt& start = push_.before;
    const double until = start.time + (1 - 1e-3) * (turnover_.first_loss - start.time);
    if (!(until > start.time)) {
      return;
    }
    const Sample sample = draw_sample(start, large_sample(start), ranks_);
    const StandIn stand_in(start, sample.drawn, ranks_);
    if (stand_in.widening() > most_widening) {
      return;
    }
    std::vector<double> times =
        choose_row_times(sample.start, last_.course, start.time, until, pusher_, quality_);
    times.push_back(until);
    Course course = last_.course;
    TracedPush::Piece piece{.start = row_from(stand_in, sample.drawn, course)};
    add_rows(stand_in, sample.start, times, course, piece);
    piece.progress.resize(piece.rows.size());
    traced_.pieces.insert(traced_.pieces.begin(), std::move(piece));
    if (push_.after.census.alive == 0) {
      traced_.course = course;
    }
  }

  const Simulation& simulation_;
  Communicator& ranks_;
  const Pusher& pusher_;
  PushQuality quality_;
  const LineEnd& last_;
  const MadePush& push_;
  Turnover turnover_;
  TracedPush traced_;
};

}  // namespace

TracedPush Line::trace(const LineEnd& last, const MadePush& push) const {
  return Tracer(simulation_, pusher_, last, push).run();
}

std::vector<LineRow> Line::extend(const TracedPush& traced, const Statistics& laboratory,
                                  TrackingState& state) const {
  const LineRow start{state.line.course.s, 0, state.line.statistics};
  LineRow end{traced.course.s, state.time, laboratory};
  if (laboratory.n_alive > 0 && !traced.course.has_laboratory_axes()) {
    end.statistics = traced.in_own_axes
                         ? *traced.in_own_axes
                         : in_own_axes(state.particles.to_bunch(simulation_.beam.species, state.time),
                                       traced.course, traced.curvature, simulation_, *simulation_.ranks);
    take_invariants(laboratory, end.statistics);
  }
  state.line = {traced.course, end.statistics};

  std::vector<LineRow> rows;
  for (const TracedPush::Piece& piece : traced.pieces) {
    for (std::size_t i = 0; i < piece.rows.size(); ++i) {
      LineRow& row = rows.emplace_back(piece.rows[i]);
      row.statistics.n_alive += laboratory.n_alive;
      row.statistics.charge += laboratory.charge;
      if (piece.start) {
        tie(row, *piece.start, start, 1 - piece.progress[i]);
      }
      if (piece.end) {
        tie(row, *piece.end, end, piece.progress[i]);
      }
    }
  }
  return rows;
}

}  // namespace hornbeam
