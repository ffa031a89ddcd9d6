#include "tracking/push/batch_pusher.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "beam/species.hpp"
#include "core/constants.hpp"
#include "core/kinematics.hpp"
#include "tracking/beams.hpp"
#include "tracking/push/boundaries.hpp"
#include "tracking/push/spin.hpp"

namespace hornbeam {
namespace {

/// The share of a sub-step's kick that may belong beyond a face.
constexpr double landing_tolerance = 1e-7;

constexpr double substeps_sharing_the_error = 1000;
/// No feature of a field can hide between the stages of a Runge-Kutta sub-step this long, rad.
constexpr double high_order_phase = 0.5;
/// Absorbers are tested against a sub-step's chord, which stays close to the path in this share of one.
constexpr double share_beside_absorbers = 0.25;

HORNBEAM_LANE_LOOPS bool are_alike(const Orbits& orbits, std::size_t first, std::size_t last, double until) {
  std::int64_t unlike = 0;
  for (std::size_t i = first; i < last; ++i) {
    unlike |= static_cast<std::int64_t>(orbits.time[i] >= until) | (orbits.leg[i] ^ orbits.leg[first]);
  }
  for (std::size_t i = first; i < last; ++i) {
    unlike |= orbits.lost[i];
  }
  return unlike == 0;
}

}  // namespace

BatchPusher::BatchPusher(const Simulation& simulation, std::span<const Region> regions, double phase,
                         const PushQuality& quality)
    : simulation_(simulation), forces_(quality.solves), neighbourhood_(regions) {
  if (simulation.stepping.integrator == Integrator::runge_kutta) {
    runge_kutta_.emplace(simulation.stepping.accuracy / substeps_sharing_the_error);
  }
  batch_.self_force.acts = simulation.has_self_force();
  choose_beam(0);
  few_.has_spin = few_ahead_.has_spin = has_spin(simulation);
  adopt(phase, quality);
}

void BatchPusher::adopt(double phase, const PushQuality& quality) {
  phase_ = phase;
  quality_ = quality;
  forces_ = ForceInterpolation(quality.solves);
  map_watch_.reset();
  if (quality.maps != nullptr) {
    map_watch_.emplace(*quality.maps);
  }
  batch_.substep_scale = simulation_.stepping.substep ? 1 : quality.substep_scale;
  batch_.self_force.since = quality.solves.at[0];
}

PushEvents BatchPusher::push(const Particles& from, std::size_t first, std::size_t last, Orbits& to,
                             double until) {
  until_ = until;
  from_ = &from;
  to_ = &to;
  batch_.spin.is_tracked = from.has_spin;
  if (!load_all(first, last)) {
    to.copy(from, first, last);
    load_one_leg(first, last);
  }
  while (batch_.count > 0 && !events_.failure) {
    while (batch_.count > 0 && !events_.failure) {
      try_substep();
      retire_finished();
    }
    if (neighbourhood_.has_legs() || !simulation_.companions.empty()) {
      load_one_leg(first, last);
    }
  }
  return std::exchange(events_, {});
}

PushEvents BatchPusher::push(std::span<Particle> particles, double until) {
  few_.resize(particles.size());
  few_ahead_.resize(particles.size(), particles.size());
  for (std::size_t i = 0; i < particles.size(); ++i) {
    few_.set(i, particles[i]);
  }
  PushEvents events = push(few_, 0, particles.size(), few_ahead_, until);
  std::swap<Orbits>(few_, few_ahead_);
  for (std::size_t i = 0; i < particles.size(); ++i) {
    particles[i] = few_.get(i);
  }
  return events;
}

bool BatchPusher::is_clear(const Box& box, int leg) {
  leg_ = leg;
  find_surroundings(box);
  return !may_meet_boundary();
}

void BatchPusher::choose_beam(std::size_t beam) {
  const Bunch& bunch = simulation_.beam_at(beam);
  beam_ = beam;
  q_over_mc_ = q_over_mc_of(bunch.species);
  batch_.spin.anomaly = bunch.has_spin ? anomaly_of(bunch.species).value_or(0) : 0;
}

/// Loads the particles in one go, if all have the way ahead and share a leg and a beam. Returns whether so.
bool BatchPusher::load_all(std::size_t first, std::size_t last) {
  const Particles& from = *from_;
  const std::size_t count = last - first;
  leg_ = from.leg[first];
  if (!are_alike(from, first, last, until_)) {
    return false;
  }
  for (std::size_t i = first; neighbourhood_.has_legs() && i < last; ++i) {
    if (neighbourhood_.leg_at(leg_, from.position.get(i)) != leg_) {
      return false;
    }
  }
  if (!simulation_.companions.empty()) {
    const auto [lowest, highest] = std::ranges::minmax(std::span(from.id).subspan(first, count));
    choose_beam(simulation_.beam_of(lowest));
    if (simulation_.beam_of(highest) != beam_) {
      return false;
    }
  }
  load_lanes(from, from.self_force, forces_, first, count, 0, batch_);
  std::fill_n(&to_->leg[first], count, leg_);
  std::fill_n(&to_->lost[first], count, 0);
  std::iota(owner_.begin(), owner_.end(), static_cast<std::uint32_t>(first));
  batch_.count = count;
  is_in_order_ = true;
  return true;
}

/// Loads the unfinished particles that share a leg and a beam with the first of them.
void BatchPusher::load_one_leg(std::size_t first, std::size_t last) {
  Orbits& to = *to_;
  batch_.count = 0;
  is_in_order_ = false;
  for (std::size_t i = first; i < last; ++i) {
    if (to.time[i] < until_ && to.lost[i] == 0) {
      to.leg[i] = neighbourhood_.leg_at(to.leg[i], to.position.get(i));
      const std::size_t beam = simulation_.beam_of(from_->id[i]);
      if (batch_.count == 0 && beam != beam_) {
        choose_beam(beam);
      }
      if (batch_.count == 0 || (to.leg[i] == leg_ && beam == beam_)) {
        leg_ = to.leg[i];
        owner_[batch_.count] = static_cast<std::uint32_t>(i);
        load_lanes(to, from_->self_force, forces_, i, 1, batch_.count++, batch_);
      }
    }
  }
}

void BatchPusher::try_substep() {
  plan_flights(until_, quality_.longest_substep, batch_);
  const Box reach =
      box_around(batch_.start.position, batch_.count).joined(box_around(batch_.end.position, batch_.count));
  find_surroundings(reach);
  shorten_to_faces();
  integrate(reach);
  const Box path = reach.joined(box_around(batch_.end.position, batch_.count));
  find_surroundings(path);
  if (!runge_kutta_) {
    shorten_beside_absorbers(share_beside_absorbers);
  }
  if (const auto substep = simulation_.stepping.substep) {
    for (std::size_t lane = 0; lane < batch_.count; ++lane) {
      if (!std::isnan(batch_.allowed[lane])) {
        batch_.allowed[lane] = *substep;
      }
    }
  }
  may_stray_ = map_watch_ && map_watch_->look_ahead(nearby_, path, batch_.start.position, batch_.end.position,
                                                    batch_.count, events_.at_maps);
  if (!may_meet_boundary() && !may_stray_ && !quality_.records_substeps && accept_all(until_, batch_)) {
    return;
  }
  for (std::size_t lane = 0; lane < batch_.count; ++lane) {
    settle(lane);
  }
}

void BatchPusher::integrate(const Box& reach) {
  const bool has_fields =
      std::ranges::any_of(nearby_, [](const Region* region) { return region->element != nullptr; });
  if (!has_fields) {
    coast(q_over_mc_, phase_, batch_);
  } else if (!runge_kutta_) {
    kick(phase_);
  } else if (integrate_to_high_order(reach)) {
    return;
  }
  if (batch_.spin.is_tracked) {
    turn_spins(q_over_mc_, phase_, has_fields, batch_);
  }
}

void BatchPusher::kick(double phase) {
  place_early_points(batch_);
  field_sum_.evaluate(nearby_, batch_.points, batch_.early, &batch_.start.velocity);
  place_late_points(q_over_mc_, batch_);
  field_sum_.evaluate(nearby_, batch_.points, batch_.late, &batch_.start.velocity);
  if (simulation_.stepping.integrator == Integrator::higuera_cary) {
    kick_and_drift_higuera_cary(q_over_mc_, phase, batch_);
  } else {
    kick_and_drift(q_over_mc_, phase, batch_);
  }
}

/// Returns false if the Boris trial is accurate enough to stand.
bool BatchPusher::integrate_to_high_order(const Box& reach) {
  // A Boris trial gives the fields' scales, and shows which faces the curved path may meet.
  kick(high_order_phase);
  const Box path = reach.joined(box_around(batch_.end.position, batch_.count));
  find_surroundings(path);
  shorten_beside_absorbers(std::min(1.0, share_beside_absorbers * phase_ / high_order_phase));
  if (runge_kutta_->is_needless(high_order_phase, batch_)) {
    return false;
  }
  runge_kutta_->step(
      q_over_mc_,
      [&](FieldPoints& points, FieldSamples& samples) {
        // The method needs a smooth field, so no stage may see what lies beyond a face.
        for (std::size_t i = 0; i < points.count && !faces_.empty(); ++i) {
          const Vec3 start = batch_.start.position.get(i);
          faces_.between(start, points.position.get(i), [&](const Face& face) {
            points.position.set(i, face.held_back(start, points.position.get(i)));
          });
        }
        const Box box = box_around(points.position, points.count);
        field_sum_.evaluate(neighbourhood_.touching(box, leg_), points, samples);
      },
      batch_);
  return true;
}

void BatchPusher::shorten_beside_absorbers(double share) {
  for (std::size_t i = 0; i < batch_.count && !absorbers_.empty(); ++i) {
    const auto surrounds = [&](const Region* region) {
      return region->holds(region->depth(batch_.points.position.get(i)));
    };
    if (std::ranges::any_of(absorbers_, surrounds)) {
      batch_.allowed[i] *= share;
    }
  }
}

void BatchPusher::find_surroundings(const Box& box) {
  nearby_ = neighbourhood_.touching(box, leg_);
  faces_.clear();
  absorbers_.clear();
  may_return_ = simulation_.cathode && box.low.z < simulation_.cathode->z;
  const auto rejects_a_trial = [&](const Region& region) {
    for (std::size_t i = 0; region.limits != nullptr && i < batch_.count; ++i) {
      const Species& species = simulation_.species_of(from_->id[owner_[i]]);
      if (region.rejects(batch_.start.momentum.get(i), species, until_) ||
          region.rejects(batch_.end.momentum.get(i), species, until_)) {
        return true;
      }
    }
    return false;
  };
  for (const Region* region : nearby_) {
    const Extent range = depth_in(region->frame, box);
    const auto [begin, end] = region->extent;
    if (begin >= range.begin && (may_return_ || !begins_on_cathode(*region))) {
      faces_.add(*region, begin);
    }
    if (end <= range.end && end != begin) {
      faces_.add(*region, end);
    }
    if (quality_.absorbs && (region->may_absorb(box) || rejects_a_trial(*region))) {
      absorbers_.push_back(region);
    }
  }
  faces_.arrange();
}

/// Such a face does nothing to the particles that leave it, so they need no sub-step to clear it.
bool BatchPusher::begins_on_cathode(const Region& region) const {
  return simulation_.cathode && leg_ == 0 && region.element != nullptr &&
         region.frame.z_axis == Vec3{0, 0, 1} &&
         region.frame.origin.z + region.extent.begin <= simulation_.cathode->z;
}

void BatchPusher::shorten_to_faces() {
  const auto shorten = [&](std::size_t i, const Face& face) {
    batch_.duration[i] = std::min(
        batch_.duration[i], face.time_to_clear(batch_.start.position.get(i), batch_.start.velocity.get(i)));
  };
  if (faces_.are_few()) {
    for (const Face& face : faces_.all()) {
      for (std::size_t i = 0; i < batch_.count; ++i) {
        shorten(i, face);
      }
    }
    return;
  }
  for (std::size_t i = 0; i < batch_.count; ++i) {
    faces_.between(batch_.start.position.get(i), batch_.end.position.get(i),
                   [&](const Face& face) { shorten(i, face); });
  }
}

/// Accepts the lane's trial, or leaves the lane where it is with a shorter one to try.
inline void BatchPusher::settle(std::size_t lane) {
  const double allowed = batch_.allowed[lane];
  if (std::isnan(allowed)) {
    fail(lane, batch_.start.position.get(lane) + batch_.duration[lane] / 2 * batch_.start.velocity.get(lane),
         "has a field or a momentum that is not finite");
    return;
  }
  if (batch_.duration[lane] > rejection_factor * allowed) {
    // The field that a far too long trial samples says little about the field close by.
    batch_.wish[lane] = std::max(allowed, batch_.duration[lane] / 100);
    return;
  }
  if (!faces_.empty() && !lands_short_of_faces(lane)) {
    return;
  }

  if (is_hopeless(batch_.time[lane], until_, allowed)) {
    fail(lane, batch_.points.position.get(lane), "needs sub-steps too short for the run ever to end");
    return;
  }
  const double time = time_after(batch_.time[lane], batch_.duration[lane], until_);
  if (find_boundaries(lane)) {
    meet_surroundings(lane, time);
  }
  if (may_stray_ && !is_lost(lane)) {
    map_watch_->note_strays(nearby_, batch_.start.position.get(lane), batch_.end.position.get(lane),
                            events_.at_maps);
  }
  if (quality_.records_substeps && !is_lost(lane)) {
    events_.substeps.push_back(end_of_trial(lane, time));
  }
  batch_.start.position.set(lane, batch_.end.position.get(lane));
  batch_.start.momentum.set(lane, batch_.end.momentum.get(lane));
  batch_.start.velocity.set(lane, batch_.end.velocity.get(lane));
  if (batch_.spin.is_tracked) {
    batch_.spin.start.set(lane, batch_.spin.end.get(lane));
  }
  batch_.time[lane] = time;
  batch_.wish[lane] = allowed;
}

/// The force can carry a particle through a face. A slight excess is cut off; otherwise the sub-step is tried
/// again, aimed at the face.
bool BatchPusher::lands_short_of_faces(std::size_t lane) {
  const double duration = batch_.duration[lane];
  const Vec3 start = batch_.start.position.get(lane);
  const Vec3 end = batch_.end.position.get(lane);
  const Vec3 velocity = batch_.end.velocity.get(lane);
  const Face* first = nullptr;
  double excess = 0;
  faces_.between(start, end, [&](const Face& face) {
    const double time = face.time_since_clearing(start, end, velocity);
    if (time > excess) {
      excess = time;
      first = &face;
    }
  });
  if (first == nullptr || first->is_negligible(excess * velocity)) {
    return true;
  }
  if (excess <= landing_tolerance * duration) {
    batch_.duration[lane] -= excess;
    batch_.end.position.set(lane, end - excess * velocity);
    batch_.end.momentum.set(
        lane, taken_back(batch_.start.momentum.get(lane), batch_.end.momentum.get(lane), excess / duration));
    if (SpinLanes& spin = batch_.spin; spin.is_tracked) {
      spin.end.set(lane, taken_back(spin.start.get(lane), spin.end.get(lane), excess / duration));
    }
    return true;
  }
  // Newton's method serves for a near miss, and else a parabola through both ends.
  const Vec3 start_velocity = batch_.start.velocity.get(lane);
  const Vec3 acceleration = 2 / duration * ((end - start) / duration - start_velocity);
  const double aimed = excess < duration / 10
                           ? duration - excess
                           : first->time_to_clear(start, start_velocity, acceleration, end - start);
  batch_.wish[lane] = aimed > 0 && aimed < duration ? aimed : duration / 2;
  return false;
}

/// Fills `met_`. False only if apply_boundaries would find nothing in the lane's trial.
bool BatchPusher::find_boundaries(std::size_t lane) {
  const Vec3 start = batch_.start.position.get(lane);
  const Vec3 end = batch_.end.position.get(lane);
  met_.clear();
  faces_.between(start, end, [&](const Face& face) {
    if (face.is_touched(start, end)) {
      met_.push_back(&face.region());
    }
  });
  for (const Region* region : absorbers_) {
    if (region->holds(region->depth(start))) {  // it enters any other through a face
      met_.push_back(region);
    }
  }
  if (met_.size() > 1) {
    std::ranges::sort(met_);
    met_.erase(std::unique(met_.begin(), met_.end()), met_.end());
  }
  return !met_.empty() || (may_return_ && std::min(start.z, end.z) < simulation_.cathode->z);
}

ParticleRow BatchPusher::end_of_trial(std::size_t lane, double time) const {
  return {batch_.end.position.get(lane), batch_.end.momentum.get(lane), time, from_->weight[owner_[lane]],
          from_->id[owner_[lane]]};
}

void BatchPusher::meet_surroundings(std::size_t lane, double time) {
  SpinRow to{end_of_trial(lane, time)};
  SpinRow from{{batch_.start.position.get(lane), batch_.start.momentum.get(lane), batch_.time[lane],
                to.weight, to.id}};
  Response response{q_over_mc_};
  SpinLanes& spin = batch_.spin;
  if (spin.is_tracked) {
    response.anomaly = spin.anomaly;
    from.spin = spin.start.get(lane);
    to.spin = spin.end.get(lane);
  }
  to_->lost[owner_[lane]] =
      apply_boundaries(simulation_, {met_, leg_, !absorbers_.empty()}, response, from, to, events_) ? 0 : 1;
  if (spin.is_tracked) {
    spin.end.set(lane, to.spin);
  }
  if (!std::isfinite(dot(to.momentum, to.momentum))) {
    fail(lane, to.position, "gets a kick that is not finite");
  }
  if (to.momentum != batch_.end.momentum.get(lane)) {
    batch_.end.momentum.set(lane, to.momentum);
    batch_.end.velocity.set(lane, velocity_of(to.momentum));
  }
}

void BatchPusher::retire_finished() {
  const auto [earliest, latest] = range_of(batch_.time, batch_.count);
  if (!may_meet_boundary() && latest < until_) {
    return;
  }
  if (is_in_order_ && earliest >= until_) {
    store_lanes(batch_, owner_[0], *to_);
    batch_.count = 0;
    return;
  }
  for (std::size_t lane = batch_.count; lane-- > 0;) {
    const bool leaves =
        may_meet_boundary() &&
        (is_lost(lane) ||
         (neighbourhood_.has_legs() && neighbourhood_.leg_at(leg_, batch_.start.position.get(lane)) != leg_));
    if (batch_.time[lane] < until_ && !leaves) {
      continue;
    }
    store_lane(batch_, lane, owner_[lane], *to_);
    const std::size_t last = --batch_.count;
    if (lane != last) {
      owner_[lane] = owner_[last];
      move_lane(last, lane, batch_);
      is_in_order_ = false;
    }
  }
}

void BatchPusher::fail(std::size_t lane, const Vec3& at, std::string_view what) {
  if (events_.failure) {
    return;
  }

  std::string elements;
  for (const Region* region : nearby_) {
    if (region->placed != nullptr && region->holds(region->depth(at))) {
      elements += fmt::format("{} '{}'", elements.empty() ? ", in" : " and", region->placed->name);
    }
  }
  events_.failure = fmt::format("particle {} {} at t = {:.6g} s, ({:.6g}, {:.6g}, {:.6g}) m{}",
                                from_->id[owner_[lane]], what, batch_.time[lane], at.x, at.y, at.z, elements);
}

}  // namespace hornbeam
