#include "tracking/line/tracer.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <iterator>
#include <optional>
#include <utility>

#include "core/constants.hpp"
#include "tracking/beam_statistics.hpp"
#include "tracking/line/row_times.hpp"
#include "tracking/line/stand_in.hpp"

namespace hornbeam {
namespace {

/// Such a draw nearly always fits into one batch of the pusher.
constexpr std::size_t first_sample = 108;
constexpr std::size_t largest_sample = 4000;
/// A row is left out if it would rest on fewer of the transient particles.
constexpr double fewest_for_a_row = 50;
constexpr double fewest_for_a_heading = 20;

/// How far the sample may miss the bunch's sizes at the start of the push. Beyond the first a larger sample
/// is drawn, and beyond the second the push gets no rows.
constexpr double close_miss = 0.005;
constexpr double tolerable_miss = 0.1;
constexpr double allowance_for_spreads = 4;

/// The largest relative error of `estimate` in the sizes, or a share of that in the emittances and the spread
/// in energy. `later` sets the scale of a value that starts from nothing.
double miss_of(const Statistics& estimate, const Statistics& known, const Statistics& later) {
  const auto of = [&](auto pick, double share_of_later, double rounding) {
    return std::abs(pick(estimate) - pick(known)) /
           std::max({pick(known), share_of_later * pick(later), rounding});
  };
  const double least_size = 1e-9 * (norm(known.mean_position) + norm(known.sigma_position)) + 1e-18;
  double miss =
      of([](const Statistics& at) { return at.sigma_energy; }, 1, 1e-6 * known.mean_kinetic_energy + 1e-18);
  for (const auto plane : {&Statistics::norm_emit_canonical_x, &Statistics::norm_emit_canonical_y}) {
    miss = std::max(miss, of([&](const Statistics& at) { return at.*plane; }, 1, least_size));
  }
  miss /= allowance_for_spreads;
  for (const auto axis : {&Vec3::x, &Vec3::y, &Vec3::z}) {
    miss =
        std::max(miss, of([&](const Statistics& at) { return at.sigma_position.*axis; }, 0.01, least_size));
  }
  return miss;
}

/// A size that adds little to the time of a step, even in every one.
std::size_t affordable_sample(const Turnover::Group& group, std::size_t least) {
  return std::clamp(group.count / 32, least, largest_sample);
}

/// No linear map helps this sample. That of the lost can be large, as each is lost only once. For the newborn
/// the end of the push shows the error.
std::size_t transient_sample(const Turnover& turnover) {
  return turnover.has_births() ? affordable_sample(turnover.transient(), 300) : largest_sample;
}

/// Whether a size falls to a third of what it is in the first and the last row.
bool has_waist(const TracedPush& traced) {
  return std::ranges::any_of(traced.rows, [&](const LineRow& row) {
    const Vec3 thrice = 3 * row.statistics.sigma_position;
    const Vec3& first = traced.start.statistics.sigma_position;
    const Vec3& last = traced.rows.back().statistics.sigma_position;
    return std::ranges::any_of(std::array{&Vec3::x, &Vec3::y, &Vec3::z},
                               [&](auto axis) { return thrice.*axis < std::min(first.*axis, last.*axis); });
  });
}

/// Adds those of `particles` that are alive at `time`.
std::vector<Particle> joined_by_living(std::vector<Particle> bunch, std::span<const Particle> particles,
                                       double time) {
  std::ranges::copy_if(particles, std::back_inserter(bunch),
                       [&](const Particle& particle) { return particle.time <= time && !particle.lost; });
  return bunch;
}

class Tracer {
 public:
  Tracer(const Simulation& simulation, const Pusher& pusher, const LineEnd& last, const MadePush& push)
      : simulation_(simulation),
        pusher_(pusher),
        quality_(push.quality.unwatched()),
        last_(last),
        push_(push),
        turnover_(push, *simulation.ranks),
        is_turnover_notable_(turnover_.transient().charge > notable_turnover * turnover_.steady().charge),
        steady_(draw_steady(first_sample)),
        transient_(turnover_.draw(turnover_.transient(), transient_sample(turnover_))),
        stand_in_(push, turnover_.steady(), *simulation.ranks) {}

  TracedPush run() && {
    const std::vector<double> times = choose_row_times(steady_, transient_, last_.course, push_, pusher_);
    traced_.course = last_.course;
    if (!times.empty()) {
      find_rows(times);
    }
    if (push_.census.alive > 0) {
      reach_end();
    }
    return std::move(traced_);
  }

 private:
  /// Spins that scatter would make a sample's mean noisy, and that noise would precess. Their equation is
  /// linear, so they can all be shifted to the mean of the group.
  [[nodiscard]] Sample draw_steady(std::size_t size) const {
    Sample sample = turnover_.draw(turnover_.steady(), size);
    if (!push_.start.has_spin || sample.start.empty() || sample.start.size() == turnover_.steady().count) {
      return sample;
    }
    const Vec3 shift = turnover_.steady_spin() - mean_spin(sample.start);
    std::ranges::for_each(sample.start, [&](Particle& particle) { particle.spin += shift; });
    std::vector<Particle> ahead = sample.start;
    pusher_.push(ahead, push_.until, quality_.unabsorbed());
    for (std::size_t i = 0; i < ahead.size(); ++i) {
      sample.end[i].spin = ahead[i].spin;
    }
    return sample;
  }

  /// The direction of the first few particles to appear says nothing of the beam's.
  [[nodiscard]] Heading heading_of(const Census& census, std::span<const Particle> sample,
                                   double count) const {
    if (count <
        std::min(fewest_for_a_heading, static_cast<double>(push_.census.alive + push_.census.waiting))) {
      return {census.centre};
    }
    double across = 0;
    double charge = 0;
    for (const Particle& particle : sample) {
      const Vec3 deflection = cross(particle.momentum, census.momentum);
      across += particle.weight * dot(deflection, deflection);
      charge += particle.weight;
    }
    return {census.centre, census.momentum, census.momentum_squared,
            across > 0 ? std::sqrt(across / charge / count) / norm(census.momentum) : 0};
  }

  /// From the turn of the mean momentum in a flight that is far shorter than a bunch.
  [[nodiscard]] Vec3 curvature_of(std::span<const Particle> sample, double time, const Course& course) const {
    if (course.has_laboratory_axes()) {
      return {};
    }
    constexpr double flight = 1e-7;  // m
    std::vector<Particle> few = thinned(sample, batch_size);
    const Census before = census_of(few);
    pusher_.push(few, time + flight / constants::speed_of_light, quality_.unabsorbed());
    const Census after = census_of(few);
    const double scale = dot(before.momentum, before.momentum) * norm(after.centre - before.centre);
    return after.alive == before.alive && scale > 0 ? cross(before.momentum, after.momentum) / scale : Vec3{};
  }

  /// Of `sample`, whose first particles are those of `steady` as they are shifted.
  [[nodiscard]] Statistics statistics_of(std::span<const Particle> sample, std::span<const Particle> steady,
                                         const Course& course, const Vec3& curvature) const {
    Bunch bunch = empty_like(simulation_.beam_at(push_.beam));
    set_rows(bunch, sample);
    Orbits room;
    const BunchView shifted = in_own_axes(bunch, course, curvature, room);
    Statistics statistics = compute_statistics(shifted, single_rank());
    statistics.mean_position = course.axes.origin;
    // A canonical momentum is a small difference, which only a shift of its own leaves intact.
    Bunch unshifted = bunch;
    for (std::size_t i = 0; i < steady.size(); ++i) {
      set_row(unshifted, i, steady[i]);
    }
    Orbits more_room;
    if (auto momenta = canonical_momenta(in_own_axes(unshifted, course, curvature, more_room), simulation_,
                                         course.rotation(), course.axes.origin)) {
      stand_in_.shift(momenta->x);
      stand_in_.shift(momenta->y);
      set_canonical_emittances(shifted, *momenta, single_rank(), statistics);
    }
    return statistics;
  }

  /// Continues `course` to `time`, where the two samples are. The row is empty if too little of them
  /// lives.
  TracedPush::Row row_at(double time, const std::vector<Particle>& steady,
                         std::span<const Particle> transient, Course& course) const {
    const std::vector<Particle> sample = joined_by_living(stand_in_.shifted(steady), transient, time);
    const Turnover::Surplus surplus = turnover_.surplus_at(time);
    const double count = static_cast<double>(push_.census.alive) + surplus.count;
    // A few stragglers that the sample misses can make much of an rms size.
    const double passing = count - static_cast<double>(turnover_.steady().count);
    const bool is_thin =
        transient_.start.size() < turnover_.transient().count && passing > count / 200 &&
        static_cast<double>(sample.size() - steady.size()) < std::min(passing, fewest_for_a_row);
    if (sample.empty() || count == 0 || is_thin) {
      return {};
    }
    course = course.continued_to(heading_of(census_of(sample), sample, count));
    Statistics statistics = statistics_of(sample, steady, course, curvature_of(sample, time, course));
    statistics.n_alive = static_cast<std::size_t>(count);
    return {{course.s, time, statistics},
            surplus.charge,
            is_turnover_notable_ ? surplus.share_done : (time - push_.from) / (push_.until - push_.from)};
  }

  void find_rows(std::span<const double> times) {
    double miss = fit_sample();
    const auto redraw = [&](double size) {
      if (const std::size_t drawn = steady_.start.size();
          drawn < turnover_.steady().count && size > 1.5 * static_cast<double>(drawn)) {
        steady_ = draw_steady(static_cast<std::size_t>(size));
        miss = fit_sample();
        return true;
      }
      return false;
    };
    if (miss > close_miss) {  // noise falls as the root of the size
      redraw(std::min(2 * first_sample * std::pow(miss / close_miss, 2),
                      static_cast<double>(affordable_sample(turnover_.steady(), 600))));
    }
    add_rows(times);
    // Aberrations decide the size at a tight waist, which is rare enough to be worth the largest sample.
    if (miss > close_miss / 5 && has_waist(traced_) && redraw(largest_sample)) {
      add_rows(times);
    }
    if (!(miss <= tolerable_miss)) {
      traced_.rows.clear();  // they have still measured the path
    }
  }

  /// Starts the rows anew, and returns how far the sample misses the bunch at the start of the push.
  double fit_sample() {
    stand_in_.match(steady_.end);
    traced_ = {.course = last_.course};
    traced_.start = row_at(push_.from, steady_.start, transient_.start, traced_.course);
    const Statistics& estimate = traced_.start.statistics;
    const double miss = estimate.n_alive > 0 ? miss_of(estimate, last_.statistics, {}) : 0;
    Course later = traced_.course;
    return miss <= close_miss ? miss
                              : miss_of(estimate, last_.statistics,
                                        row_at(push_.until, steady_.end, transient_.end, later).statistics);
  }

  void add_rows(std::span<const double> times) {
    std::vector<Particle> steady = steady_.start;
    std::vector<Particle> transient = transient_.start;
    for (const double time : times) {
      pusher_.push(steady, time, quality_.unabsorbed());  // one that only just survived must do so again
      pusher_.push(transient, time, quality_);
      std::erase_if(transient, [](const Particle& particle) { return particle.lost; });
      if (TracedPush::Row row = row_at(time, steady, transient, traced_.course); row.statistics.n_alive > 0) {
        traced_.rows.push_back(row);
      }
    }
  }

  void reach_end() {
    std::vector<Particle> sample = joined_by_living(steady_.end, transient_.end, push_.until);
    Course& course = traced_.course;
    const Heading heading = heading_of(push_.census, sample, static_cast<double>(push_.census.alive));
    const Course followed = course.continued_to(heading);
    course = course_after_jump(sample).value_or(course).continued_to(heading);
    traced_.curvature = curvature_of(sample, push_.until, course);
    if (!traced_.rows.empty()) {
      sample = joined_by_living(stand_in_.shifted(steady_.end), transient_.end, push_.until);
      Course own = course;
      own.axes.origin = census_of(sample).centre;
      own.s = followed.s + dot(own.axes.z_axis, own.axes.origin - course.axes.origin);
      traced_.end = {own.s, push_.until, statistics_of(sample, steady_.end, own, traced_.curvature)};
    }
  }

  /// The centre may jump round a bend when a pulse appears or is lost, which is no way along the path. The
  /// deck's line then says where it is, if the bunch is new or runs along one straight part of that.
  [[nodiscard]] std::optional<Course> course_after_jump(std::span<const Particle> sample) const {
    const bool is_new = turnover_.steady().count == 0;
    if (sample.empty() || !(is_new || (is_turnover_notable_ && simulation_.path_frames.size() > 1))) {
      return std::nullopt;
    }
    constexpr double most_astray = 0.02;  // rad
    const int leg = sample.front().leg;
    const Frame path = simulation_.path_frame(leg);
    const bool runs_along =
        simulation_.path_frames.contains(leg) &&
        std::ranges::all_of(sample, [&](const Particle& one) { return one.leg == leg; }) &&
        norm(cross(path.z_axis, push_.census.momentum)) < most_astray * norm(push_.census.momentum);
    return runs_along || (last_.statistics.n_alive == 0 && is_new)
               ? std::optional(Course::on(path, push_.census.centre))
               : std::nullopt;
  }

  const Simulation& simulation_;
  const Pusher& pusher_;
  PushQuality quality_;
  const LineEnd& last_;
  const MadePush& push_;
  Turnover turnover_;
  bool is_turnover_notable_;
  Sample steady_;
  Sample transient_;
  StandIn stand_in_;  ///< for `steady_`
  TracedPush traced_;
};

}  // namespace

TracedPush trace_push(const Simulation& simulation, const Pusher& pusher, const LineEnd& last,
                      const MadePush& push) {
  return Tracer(simulation, pusher, last, push).run();
}

}  // namespace hornbeam
