#include "tracking/line/row_times.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <deque>
#include <memory>
#include <span>

#include "core/constants.hpp"
#include "core/kinematics.hpp"

namespace hornbeam {
namespace {

constexpr std::size_t most_watched = 32;
constexpr std::size_t most_rows_of_a_push = 512;

/// How far the middle of two rows may lie from the straight line between them: in a size or the energy, and
/// in an emittance or the spread in energy.
constexpr double size_tolerance = 0.004;
constexpr double spread_tolerance = 0.03;
constexpr double spin_tolerance = 0.004;  ///< in the mean spin, of which the most is 1
/// The share of the time in which the particles cross the bunch that two rows may be apart. So no waist can
/// hide between them, nor a whole period of focusing.
constexpr double most_of_crossing_time = 0.75;
/// Between the path and its chord, rad.
constexpr double most_bending = 0.02;

/// How often an interval may be halved for a waist or a bend, for a corner in a size, and for one in a
/// spread. Those have spikes where a bunch straddles an edge, which are not worth finding.
constexpr int deepest_for_waist = 20;
constexpr int deepest_for_corner = 6;
constexpr int deepest_for_spreads = 3;

/// The watched particles at one time.
struct Glimpse {
  Glimpse(std::vector<Particle> watched, double now, const Course& earlier);

  std::vector<Particle> particles;
  double time;
  Course course;
  std::array<double, 3> crossing_times{unlimited, unlimited, unlimited};  ///< s, along the three axes
  std::array<double, 4> sizes{};    ///< along the three axes, and the kinetic energy
  std::array<double, 3> spreads{};  ///< the emittances across the motion, and the spread in energy
  Vec3 spin;
};

Glimpse::Glimpse(std::vector<Particle> watched, double now, const Course& earlier)
    : particles(std::move(watched)), time(now), course(earlier) {
  const Census census = census_of(particles);
  if (census.alive == 0) {
    return;
  }
  course = earlier.continued_to({census.centre, census.momentum, census.momentum_squared});
  spin = course.axes.vector_to_local(mean_spin(particles));
  const Vec3 mean_beta = beta_of(census.momentum);
  const double mean_energy = kinetic_factor(census.momentum);
  struct Plane {
    double xx = 0;
    double xu = 0;
    double uu = 0;
    double speed_squared = 0;
  };
  std::array<Plane, 3> planes;
  double energy_squared = 0;
  for (const Particle& particle : particles) {
    const double share = particle.lost ? 0 : particle.weight / census.charge;
    const Vec3 r = course.axes.point_to_local(particle.position);
    const Vec3 u = course.axes.vector_to_local(particle.momentum - census.momentum);
    const Vec3 v = course.axes.vector_to_local(beta_of(particle.momentum) - mean_beta);
    for (std::size_t k = 0; const auto axis : {&Vec3::x, &Vec3::y, &Vec3::z}) {
      Plane& plane = planes[k++];
      plane.xx += share * r.*axis * r.*axis;
      plane.xu += share * r.*axis * u.*axis;
      plane.uu += share * u.*axis * u.*axis;
      plane.speed_squared += share * v.*axis * v.*axis;
    }
    const double energy = kinetic_factor(particle.momentum);
    sizes[3] += share * energy;
    energy_squared += share * (energy - mean_energy) * (energy - mean_energy);
  }
  // Each value gets a floor, so that its rounding is not taken for a feature.
  const double least_size = 1e-12 * norm(census.centre) + 1e-18;
  for (std::size_t k = 0; k < planes.size(); ++k) {
    const auto [xx, xu, uu, speed_squared] = planes[k];
    sizes[k] = std::sqrt(xx) + least_size;
    const double speed = constants::speed_of_light * (std::sqrt(speed_squared) - 1e-12 * norm(mean_beta));
    crossing_times[k] = speed > 0 ? sizes[k] / speed : unlimited;
    spreads[k] = std::sqrt(std::max(0.0, xx * uu - xu * xu)) + sizes[k] * 1e-5 * std::sqrt(uu) + least_size;
  }
  spreads[2] =
      std::sqrt(std::max(0.0, energy_squared - std::pow(sizes[3] - mean_energy, 2))) + 1e-7 * sizes[3];
}

/// Whether something could hide between the two.
bool are_too_far_apart(const Glimpse& early, const Glimpse& late) {
  const Frame& first = early.course.axes;
  const Frame& second = late.course.axes;
  const Vec3 chord = second.origin - first.origin;
  const bool bends = first.z_axis != second.z_axis &&
                     std::max(norm(cross(chord, first.z_axis)), norm(cross(chord, second.z_axis))) >
                         most_bending * norm(chord);
  double crossing_time = unlimited;
  for (std::size_t k = 0; k < early.crossing_times.size(); ++k) {
    crossing_time = std::min(crossing_time, (early.crossing_times[k] + late.crossing_times[k]) / 2);
  }
  return bends || late.time - early.time > most_of_crossing_time * crossing_time;
}

/// How far `middle` is from the straight line between the others, over the tolerance.
double sag(const Glimpse& early, const Glimpse& middle, const Glimpse& late, int depth) {
  double worst = norm(middle.spin - (early.spin + late.spin) / 2) / spin_tolerance;
  const auto judge = [&](const auto member, double tolerance) {
    for (std::size_t k = 0; k < (middle.*member).size(); ++k) {
      const double line = ((early.*member)[k] + (late.*member)[k]) / 2;
      worst = line > 0 ? std::max(worst, std::abs((middle.*member)[k] / line - 1) / tolerance) : worst;
    }
  };
  judge(&Glimpse::sizes, size_tolerance);
  if (depth < deepest_for_spreads) {
    judge(&Glimpse::spreads, spread_tolerance);
  }
  return worst;
}

/// Adds the times that `sample`, which has appeared by `from`, calls for between then and `until`.
void bisect(std::span<const Particle> sample, double from, double until, const Course& course,
            const Pusher& pusher, const PushQuality& quality, std::vector<double>& times) {
  if (sample.empty() || !(until > from)) {
    return;
  }
  using Shared = std::shared_ptr<const Glimpse>;
  const auto glimpse = [&](std::vector<Particle> particles, double time, const Course& earlier) {
    if (std::ranges::any_of(particles, [&](const Particle& particle) { return particle.time < time; })) {
      pusher.push(particles, time, quality);
    }
    return std::make_shared<const Glimpse>(std::move(particles), time, earlier);
  };
  const Shared first = glimpse(thinned(sample, most_watched), from, course);

  struct Interval {
    Shared early;
    Shared late;
    int depth = 0;
  };
  // The longest intervals are halved first, so the limit on rows thins them evenly.
  std::deque<Interval> open{{first, glimpse(first->particles, until, first->course)}};
  for (; !open.empty() && times.size() < most_rows_of_a_push; open.pop_front()) {
    const auto [early, late, depth] = open.front();
    const double time = early->time + (late->time - early->time) / 2;
    if (!(time > early->time && time < late->time)) {
      continue;
    }
    const Shared middle = glimpse(early->particles, time, early->course);
    const double excess = sag(*early, *middle, *late, depth);
    const std::size_t open_before = open.size();
    for (const Interval& half : {Interval{early, middle, depth + 1}, {middle, late, depth + 1}}) {
      // A smooth curve sags a quarter as much over each half, and a corner half as much.
      if ((excess > 2 && depth < deepest_for_corner) ||
          (depth < deepest_for_waist && are_too_far_apart(*half.early, *half.late)) ||
          (excess > 3 && depth < deepest_for_waist &&
           half.late->time - half.early->time > std::ranges::min(early->crossing_times) / 10)) {
        open.push_back(half);
      }
    }
    if (excess > 1 || open.size() > open_before || are_too_far_apart(*early, *late)) {
      times.push_back(time);
    }
  }
}

}  // namespace

// Each group is watched only while it is whole, since its noise would pass for corners.
std::vector<double> choose_row_times(const Sample& steady, const Sample& transient, const Course& course,
                                     const MadePush& push, const Pusher& pusher) {
  std::vector<Particle> arrivals;
  std::vector<Particle> doomed;
  std::vector<double> loss_times;
  double last_birth = push.from;
  for (std::size_t i = 0; i < transient.start.size(); ++i) {
    (transient.end[i].lost ? doomed : arrivals).push_back(transient.start[i]);
    last_birth = std::max(last_birth, transient.start[i].time);
    if (transient.end[i].lost) {
      loss_times.push_back(transient.end[i].time);
    }
  }
  const auto is_notable = [steady_charge = census_of(steady.start).charge](std::span<const Particle> group) {
    return census_of(group).charge > notable_turnover * steady_charge;
  };
  const PushQuality quality = push.quality.unwatched().unabsorbed();
  const double span = push.until - push.from;
  std::vector<double> times;
  if (is_notable(arrivals)) {
    if (last_birth < push.from + span / 2) {
      times.push_back(last_birth);
    }
    arrivals.insert(arrivals.end(), steady.start.begin(), steady.start.end());
    bisect(arrivals, last_birth, push.until, course, pusher, quality, times);
  } else {
    bisect(steady.start, push.from, push.until, course, pusher, quality, times);
  }
  if (is_notable(doomed)) {
    std::ranges::sort(loss_times);
    const double margin = span / 200;
    const double onset = loss_times[loss_times.size() / 20] - margin;
    const double cease = loss_times[loss_times.size() - 1 - loss_times.size() / 20] + margin;
    times.insert(times.end(), {onset, cease});
    for (std::size_t k = 1; k < 8 && cease - onset > 10 * margin; ++k) {  // a wall, and not a thin obstacle
      times.push_back(loss_times[k * loss_times.size() / 8] + margin);
    }
    doomed.clear();
    for (std::size_t i = 0; i < transient.start.size(); ++i) {
      if (transient.end[i].lost && transient.end[i].time > onset) {
        doomed.push_back(transient.start[i]);
      }
    }
    bisect(doomed, last_birth, onset, course, pusher, quality, times);
  }
  std::ranges::sort(times);
  times.erase(std::unique(times.begin(), times.end()), times.end());
  std::erase_if(times, [&](double time) { return !(time > push.from && time < push.until); });
  return times;
}

}  // namespace hornbeam
