#include "tracking/push/batch_pusher.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/constants.hpp"
#include "core/kinematics.hpp"
#include "tracking/push/boundaries.hpp"

namespace hornbeam {
namespace {

/// The share of a sub-step's kick that may belong beyond a face.
constexpr double landing_tolerance = 1e-7;

constexpr double substeps_sharing_the_error = 1000;
/// No feature of a field can hide between the stages of a Runge-Kutta sub-step this long, rad.
constexpr double high_order_phase = 0.5;

Vec3 velocity_of(const Vec3& momentum) { return constants::speed_of_light * beta_of(momentum); }

}  // namespace

BatchPusher::BatchPusher(const Simulation& simulation, std::span<const Region> regions, double phase,
                         const PushQuality& quality)
    : simulation_(simulation),
      longest_substep_(quality.longest_substep),
      forces_(quality.solves),
      phase_(phase),
      q_over_mc_(q_over_mc_of(simulation.beam.species)),
      neighbourhood_(regions) {
  if (simulation.stepping.integrator == Integrator::runge_kutta) {
    runge_kutta_.emplace(q_over_mc_, simulation.stepping.accuracy / substeps_sharing_the_error);
  }
  if (quality.maps != nullptr) {
    map_watch_.emplace(*quality.maps);
  }
  batch_.self_force.since = quality.solves.at[0];
  batch_.self_force.varies = quality.solves.count > 1;
}

PushEvents BatchPusher::push(std::span<Particle> particles, double until) {
  until_ = until;
  while (!events_.failure && load_one_leg(particles)) {
    while (batch_.count > 0 && !events_.failure) {
      try_substep();
      retire_finished();
    }
  }
  return std::exchange(events_, {});
}

/// Loads the unfinished particles that share a leg with the first of them. Returns whether there are any.
bool BatchPusher::load_one_leg(std::span<Particle> particles) {
  batch_.count = 0;
  for (Particle& particle : particles) {
    if (particle.time < until_ && !particle.lost) {
      particle.leg = neighbourhood_.leg_at(particle.leg, particle.position);
      if (batch_.count == 0 || particle.leg == leg_) {
        leg_ = particle.leg;
        load(batch_.count++, particle);
      }
    }
  }
  return batch_.count > 0;
}

void BatchPusher::load(std::size_t lane, Particle& particle) {
  owner_[lane] = &particle;
  batch_.start.position.set(lane, particle.position);
  batch_.start.momentum.set(lane, particle.momentum);
  batch_.start.velocity.set(lane, velocity_of(particle.momentum));
  batch_.self_force.set(lane, forces_.through(particle.self_force));
  batch_.time[lane] = particle.time;
  batch_.wish[lane] = particle.substep;
}

void BatchPusher::store(std::size_t lane, Particle& particle) const {
  particle.position = batch_.start.position.get(lane);
  particle.momentum = batch_.start.momentum.get(lane);
  particle.time = batch_.time[lane];
  particle.substep = batch_.wish[lane];
}

void BatchPusher::try_substep() {
  plan_flights(until_, longest_substep_, batch_);
  const Box reach =
      box_around(batch_.start.position, batch_.count).joined(box_around(batch_.end.position, batch_.count));
  find_surroundings(reach);
  shorten_to_faces();
  integrate(reach);
  if (const auto substep = simulation_.stepping.substep) {
    for (std::size_t lane = 0; lane < batch_.count; ++lane) {
      if (!std::isnan(batch_.allowed[lane])) {
        batch_.allowed[lane] = *substep;
      }
    }
  }
  const Box path = reach.joined(box_around(batch_.end.position, batch_.count));
  find_surroundings(path);
  may_stray_ = map_watch_ && map_watch_->look_ahead(nearby_, path, batch_.start.position, batch_.end.position,
                                                    batch_.count, events_.at_maps);
  if (!may_meet_boundary_ && !may_stray_ && accept_all(until_, batch_)) {
    return;
  }
  for (std::size_t lane = 0; lane < batch_.count; ++lane) {
    settle(lane);
  }
}

void BatchPusher::integrate(const Box& reach) {
  drift_to_middle(batch_);
  field_sum_.evaluate(nearby_, reach, batch_.middle, batch_.fields);
  switch (simulation_.stepping.integrator) {
    case Integrator::boris:
      kick_and_drift(q_over_mc_, phase_, batch_);
      break;
    case Integrator::higuera_cary:
      kick_and_drift_higuera_cary(q_over_mc_, phase_, batch_);
      break;
    case Integrator::runge_kutta:
      integrate_to_high_order();
      break;
  }
}

void BatchPusher::integrate_to_high_order() {
  // A Boris trial gives the fields' scales, and shows which faces the curved path may meet.
  kick_and_drift(q_over_mc_, high_order_phase, batch_);
  const Box path = box_around(batch_.start.position, batch_.count)
                       .joined(box_around(batch_.middle.position, batch_.count))
                       .joined(box_around(batch_.end.position, batch_.count));
  find_surroundings(path);
  shorten_beside_absorbers(path);
  runge_kutta_->step(
      [&](FieldPoints& points, FieldSamples& samples) {
        // The method needs a smooth field, so no stage may see what lies beyond a face.
        for (const Face& face : faces_) {
          for (std::size_t i = 0; i < points.count; ++i) {
            points.position.set(i, face.held_back(batch_.start.position.get(i), points.position.get(i)));
          }
        }
        const Box box = box_around(points.position, points.count);
        field_sum_.evaluate(neighbourhood_.touching(box, leg_), box, points, samples);
      },
      batch_);
}

/// Absorbers are tested against a sub-step's chord, which must then stay as close to the path as Boris's.
void BatchPusher::shorten_beside_absorbers(const Box& box) {
  for (std::size_t i = 0; i < batch_.count; ++i) {
    const auto surrounds = [&](const Region* region) {
      return region->placed != nullptr && region->may_absorb(box) &&
             region->holds(region->depth(batch_.middle.position.get(i)));
    };
    if (std::ranges::any_of(nearby_, surrounds)) {
      batch_.allowed[i] *= std::min(1.0, phase_ / high_order_phase);
    }
  }
}

void BatchPusher::find_surroundings(const Box& box) {
  nearby_ = neighbourhood_.touching(box, leg_);
  faces_.clear();
  may_meet_boundary_ = simulation_.cathode && box.low.z < simulation_.cathode->z;
  for (const Region* region : nearby_) {
    const Extent range = depth_in(region->frame, box);
    const auto [begin, end] = region->extent;
    if (begin >= range.begin) {
      faces_.emplace_back(*region, begin);
    }
    if (end <= range.end && end != begin) {
      faces_.emplace_back(*region, end);
    }
    may_meet_boundary_ = may_meet_boundary_ || !faces_.empty() || region->may_absorb(box);
  }
}

void BatchPusher::shorten_to_faces() {
  for (const Face& face : faces_) {
    for (std::size_t i = 0; i < batch_.count; ++i) {
      batch_.duration[i] = std::min(
          batch_.duration[i], face.time_to_clear(batch_.start.position.get(i), batch_.start.velocity.get(i)));
    }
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
  if (!faces_.empty() && !(runge_kutta_ ? curve_lands_short_of_faces(lane) : lands_short_of_faces(lane))) {
    return;
  }

  if (is_hopeless(batch_.time[lane], until_, allowed)) {
    fail(lane, batch_.middle.position.get(lane), "needs sub-steps too short for the run ever to end");
    return;
  }
  const double time = time_after(batch_.time[lane], batch_.duration[lane], until_);
  if (may_meet_boundary_) {
    meet_surroundings(lane, time);
  }
  if (may_stray_ && !owner_[lane]->lost) {
    map_watch_->note_strays(nearby_, batch_.start.position.get(lane), batch_.end.position.get(lane),
                            events_.at_maps);
  }
  batch_.start.position.set(lane, batch_.end.position.get(lane));
  batch_.start.momentum.set(lane, batch_.end.momentum.get(lane));
  batch_.start.velocity.set(lane, batch_.end.velocity.get(lane));
  batch_.time[lane] = time;
  batch_.wish[lane] = allowed;
}

/// The kick can carry the second drift through a face. A slight excess is cut off; otherwise the sub-step
/// is tried again, aimed at the face with the acceleration just found.
bool BatchPusher::lands_short_of_faces(std::size_t lane) {
  const double duration = batch_.duration[lane];
  const Vec3 middle = batch_.middle.position.get(lane);
  const Vec3 velocity = batch_.end.velocity.get(lane);
  const Face* first = nullptr;
  double drift = duration / 2;
  for (const Face& face : faces_) {
    const double time = face.time_to_clear(middle, velocity);
    if (time < drift) {
      drift = time;
      first = &face;
    }
  }
  if (first == nullptr) {
    return true;
  }
  const double excess = duration / 2 - drift;
  if (excess <= landing_tolerance * duration || first->is_negligible(excess * velocity)) {
    batch_.duration[lane] -= excess;
    batch_.end.position.set(lane, middle + drift * velocity);
    return true;
  }
  const Vec3 start_velocity = batch_.start.velocity.get(lane);
  const double aimed = first->time_to_clear(batch_.start.position.get(lane), start_velocity,
                                            (velocity - start_velocity) / duration, velocity);
  batch_.wish[lane] = aimed > 0 ? std::min(aimed, duration - excess) : duration / 2;
  return false;
}

/// The same for a sub-step that is not two straight drifts. It is aimed anew by Newton's method.
bool BatchPusher::curve_lands_short_of_faces(std::size_t lane) {
  const double duration = batch_.duration[lane];
  const Vec3 start = batch_.start.position.get(lane);
  const Vec3 end = batch_.end.position.get(lane);
  const Vec3 velocity = batch_.end.velocity.get(lane);
  const Face* first = nullptr;
  double excess = 0;
  for (const Face& face : faces_) {
    const double time = face.time_since_clearing(start, end, velocity);
    if (time > excess) {
      excess = time;
      first = &face;
    }
  }
  if (first == nullptr || first->is_negligible(excess * velocity)) {
    return true;
  }
  if (excess <= landing_tolerance * duration) {
    const double share = excess / duration;
    const Vec3 momentum = batch_.end.momentum.get(lane);
    batch_.duration[lane] -= excess;
    batch_.end.position.set(lane, end - excess * velocity);
    batch_.end.momentum.set(lane, momentum - share * (momentum - batch_.start.momentum.get(lane)));
    return true;
  }
  batch_.wish[lane] = std::max(duration - excess, duration / 4);
  return false;
}

void BatchPusher::meet_surroundings(std::size_t lane, double time) {
  Particle from = *owner_[lane];
  store(lane, from);
  Particle to = from;
  to.position = batch_.end.position.get(lane);
  to.momentum = batch_.end.momentum.get(lane);
  to.time = time;
  apply_boundaries(simulation_, nearby_, from, to, events_);
  owner_[lane]->lost = to.lost;
  if (!std::isfinite(dot(to.momentum, to.momentum))) {
    fail(lane, to.position, "gets a kick that is not finite");
  }
  if (to.momentum != batch_.end.momentum.get(lane)) {
    batch_.end.momentum.set(lane, to.momentum);
    batch_.end.velocity.set(lane, velocity_of(to.momentum));
  }
}

void BatchPusher::retire_finished() {
  if (!may_meet_boundary_ && range_of(batch_.time, batch_.count).second < until_) {
    return;
  }
  for (std::size_t lane = batch_.count; lane-- > 0;) {
    const bool leaves =
        may_meet_boundary_ &&
        (owner_[lane]->lost || neighbourhood_.leg_at(leg_, batch_.start.position.get(lane)) != leg_);
    if (batch_.time[lane] < until_ && !leaves) {
      continue;
    }
    store(lane, *owner_[lane]);
    const std::size_t last = --batch_.count;
    owner_[lane] = owner_[last];
    batch_.start.position.set(lane, batch_.start.position.get(last));
    batch_.start.momentum.set(lane, batch_.start.momentum.get(last));
    batch_.start.velocity.set(lane, batch_.start.velocity.get(last));
    batch_.self_force.set(lane, batch_.self_force.get(last));
    batch_.time[lane] = batch_.time[last];
    batch_.wish[lane] = batch_.wish[last];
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
                                owner_[lane]->id, what, batch_.time[lane], at.x, at.y, at.z, elements);
}

}  // namespace hornbeam
