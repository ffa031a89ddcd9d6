#include "tracking/rows.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/wall_clock.hpp"
#include "tracking/beams.hpp"
#include "tracking/row_moments.hpp"
#include "tracking/wakes/wake_kicks.hpp"

namespace hornbeam {
namespace {

/// How near to its place a row is taken, m. The first try mostly gets there, and five digits do not show it.
double tolerance_of_row(double z) { return std::clamp(1e-6 * std::abs(z), 1e-9, 1e-6); }

/// The mean z at a time.
struct CentreAt {
  double time = 0;
  double z = 0;
};

/// When the centre is at `z`, by a parabola through three points, or a line if the third adds nothing.
double time_of_place(double z, const CentreAt& early, const CentreAt& late, const CentreAt& third) {
  const double slope = (late.time - early.time) / (late.z - early.z);
  const double bend = ((third.time - early.time) / (third.z - early.z) - slope) / (third.z - late.z);
  const double straight = early.time + slope * (z - early.z);
  const double curved = straight + bend * (z - early.z) * (z - late.z);
  return early.time < curved && curved < late.time ? curved : straight;
}

/// The times at which the stretches of a push end, in each of which the centre goes one way.
std::vector<double> ends_of_stretches(const MadePush& push, const Census& before, Communicator& ranks) {
  if (push.census.alive == 0) {
    double last_loss = push.from;
    for (const Absorption& absorption : push.events.absorptions) {
      last_loss = std::max(last_loss, absorption.particle.time);
    }
    return {std::lerp(push.from, ranks.max(last_loss), 1 - 1e-6)};
  }
  const double first = before.momentum.z;
  const double last = push.census.momentum.z;
  if (first * last < 0) {
    return {std::lerp(push.from, push.until, first / (first - last)), push.until};
  }
  return {push.until};
}

/// A copy of the bunch on its way through a push.
class Replay {
 public:
  /// Refers to its arguments. The centre starts at `z`.
  Replay(const Simulation& simulation, const Pusher& pusher, std::span<const WakeSite> wakes,
         const MadePush& push, double z)
      : simulation_(simulation),
        pusher_(pusher),
        wakes_(wakes),
        push_(push),
        particles_(push.start),
        now_{push.from, z},
        earlier_(now_) {}

  [[nodiscard]] const Particles& particles() const { return particles_; }
  [[nodiscard]] const CentreAt& now() const { return now_; }

  /// Where the centre will be. One without particles stays where it is.
  CentreAt look_at(double time) {
    if (time == push_.until) {
      return {time, push_.census.centre.z};
    }
    ahead_.resize(particles_.size(), particles_.size());
    PushEvents events = pusher_.push(particles_, ahead_, time, push_.quality.unwatched());
    if (std::vector<Caution> repeated; !wakes_.empty()) {
      add_wake_kicks(simulation_, wakes_, particles_, now_.time, time, ahead_, events, repeated);
    }
    Census census = combine_census(census_of(ahead_, particles_.weight, time), *simulation_.ranks);
    follow_first_beam(simulation_, particles_, ahead_, time, census);
    return {time, census.alive > 0 ? census.centre.z : now_.z};
  }

  /// Goes to `place`, which lies on the way to `late`, or just beyond it if the centre jumps over it.
  void go_to(double place, CentreAt late) {
    constexpr int most_attempts = 40;
    const auto is_there = [&](const CentreAt& at) {
      return std::abs(at.z - place) <= tolerance_of_row(at.z);
    };
    CentreAt early = now_;
    CentreAt third = earlier_;
    for (int attempt = 1; attempt <= most_attempts && !is_there(late); ++attempt) {
      const double time = attempt > 2 && attempt % 2 == 0 ? (early.time + late.time) / 2
                                                          : time_of_place(place, early, late, third);
      if (!(early.time < time && time < late.time)) {
        break;
      }
      const CentreAt tried = look_at(time);
      if (is_there(tried)) {
        take(tried);
        return;
      }
      third = std::exchange((tried.z < place) == (early.z < place) ? early : late, tried);
    }
    look_at(late.time);
    take(late);
  }

 private:
  /// For the last that was looked at.
  void take(const CentreAt& reached) {
    if (reached.time == push_.until) {
      particles_ = push_.start;
      ahead_ = push_.end;
    }
    std::swap<Orbits>(particles_, ahead_);
    if (std::ranges::find(particles_.lost, 1) != particles_.lost.end()) {
      particles_.remove_lost();
    }
    earlier_ = std::exchange(now_, reached);
  }

  const Simulation& simulation_;
  const Pusher& pusher_;
  std::span<const WakeSite> wakes_;
  const MadePush& push_;
  Particles particles_;
  Orbits ahead_;
  CentreAt now_;
  CentreAt earlier_;
};

}  // namespace

Rows::Rows(const Simulation& simulation, const Pusher& pusher, std::span<const WakeSite> wakes,
           Observer& observer, TrackingState& state)
    : simulation_(simulation), pusher_(pusher), wakes_(wakes), observer_(observer), state_(state) {
  if (observer.wants_statistics() && !simulation.rows.places.empty()) {
    places_ = simulation.rows.places;
    regions_ = regions_of(simulation);
  }
}

void Rows::begin(const Census& census, double noise) {
  if (places_.empty()) {
    return;
  }
  const double z = census.centre.z;
  state_.reach_of_rows = {z, z};
  cover(z);
  const bool is_emitted =
      census_of_beam(simulation_, state_.particles, state_.particles, 0, state_.time).waiting > 0 ||
      (simulation_.cathode && z <= simulation_.cathode->z + tolerance_of_row(z));
  const bool goes_back = census.momentum.z < 0;
  const double most = noise + tolerance_of_row(z);
  if (!is_emitted && (goes_back ? z - places_.back() : places_.front() - z) <= most) {
    // The noise of a few particles may span many rows, of which only the nearest stands for the start.
    const double nearest = std::ranges::min(places_, {}, [&](double place) { return std::abs(place - z); });
    cover(std::abs(nearest - z) <= most ? nearest : z);
    show(state_.particles, state_.time);
  }
}

void Rows::follow(const MadePush& push, const Census& before) {
  if (places_.empty() || before.alive == 0 || !(push.until > push.from)) {
    return;
  }
  const Stopwatch stopwatch(state_.summary.statistics_seconds);
  if (place_reached(before.centre.z)) {  // by a jump, as when particles were cut from the bunch
    show(push.start, push.from);
  }
  cover(before.centre.z);
  const std::vector<double> ends = ends_of_stretches(push, before, *simulation_.ranks);
  if (ends.front() == push.until && !place_reached(push.census.centre.z)) {
    return;
  }
  Replay replay(simulation_, pusher_, wakes_, push, before.centre.z);
  for (const double time : ends) {
    const CentreAt end = replay.look_at(time);
    while (const auto place = place_reached(end.z)) {
      replay.go_to(*place, end);
      cover(replay.now().z);
      show(replay.particles(), replay.now().time);
    }
  }
}

std::optional<double> Rows::place_reached(double z) const {
  const auto [low, high] = state_.reach_of_rows;
  if (const auto above = std::ranges::upper_bound(places_, high);
      above != places_.end() && *above <= z + tolerance_of_row(z)) {
    return *above;
  }
  if (const auto within = std::ranges::lower_bound(places_, low);
      within != places_.begin() && *(within - 1) >= z - tolerance_of_row(z)) {
    return *(within - 1);
  }
  return std::nullopt;
}

void Rows::cover(double z) {
  RowReach& reach = state_.reach_of_rows;
  reach = {std::min(reach.low, z - tolerance_of_row(z)), std::max(reach.high, z + tolerance_of_row(z))};
}

void Rows::show(const Particles& particles, double time) {
  for (std::size_t beam = 0; beam < simulation_.beam_count(); ++beam) {
    if (const auto row = moments_of_row(simulation_, regions_, particles, beam, time)) {
      observer_.of_beam(beam).on_row(*row);
    }
  }
}

}  // namespace hornbeam
