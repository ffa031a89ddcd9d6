#include "tracking/batch_pusher.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/constants.hpp"
#include "core/kinematics.hpp"
#include "tracking/encounters.hpp"

namespace hornbeam {
namespace {

/// A sub-step is repeated if it turns out this many times too long.
constexpr double rejection_factor = 1.3;
/// The share of a sub-step's kick that may belong beyond a face.
constexpr double landing_tolerance = 1e-7;
constexpr double most_substeps = 1e9;

Vec3 velocity_of(const Vec3& momentum) { return constants::speed_of_light * beta_of(momentum); }

}  // namespace

BatchPusher::BatchPusher(const Simulation& simulation, std::span<const Region> regions, double phase)
    : simulation_(simulation),
      phase_(phase),
      coupling_(coupling_of(simulation.beam.species)),
      neighbourhood_(regions) {}

PushEvents BatchPusher::push(std::span<Particle> particles, double until) {
  until_ = until;
  count_ = 0;
  for (Particle& particle : particles) {
    if (particle.time < until && !particle.lost) {
      load(count_++, particle);
    }
  }
  while (count_ > 0 && !events_.failure) {
    try_substep();
    retire_finished();
  }
  return std::exchange(events_, {});
}

void BatchPusher::load(std::size_t lane, Particle& particle) {
  owner_[lane] = &particle;
  batch_.start.position.set(lane, particle.position);
  batch_.start.momentum.set(lane, particle.momentum);
  batch_.start.velocity.set(lane, velocity_of(particle.momentum));
  batch_.self_force.set(lane, particle.self_force);
  time_[lane] = particle.time;
  next_duration_[lane] = particle.substep;
}

Particle BatchPusher::particle_in(std::size_t lane) const {
  Particle particle = *owner_[lane];
  particle.position = batch_.start.position.get(lane);
  particle.momentum = batch_.start.momentum.get(lane);
  particle.time = time_[lane];
  particle.substep = next_duration_[lane];
  return particle;
}

void BatchPusher::try_substep() {
  choose_durations();
  const Box reach =
      Box::around(batch_.start.position, count_).joined(Box::around(batch_.end.position, count_));
  find_surroundings(reach);
  shorten_to_faces();
  find_middles();
  field_sum_.evaluate(nearby_, reach, batch_.middle, batch_.fields);
  boris_kick(coupling_, batch_);
  find_surroundings(reach.joined(Box::around(batch_.end.position, count_)));
  for (std::size_t lane = 0; lane < count_; ++lane) {
    settle(lane);
  }
}

void BatchPusher::find_surroundings(const Box& box) {
  nearby_ = neighbourhood_.touching(box);
  faces_.clear();
  may_encounter_ = simulation_.cathode && box.low.z < simulation_.cathode->z;
  for (const Region* region : nearby_) {
    const Extent range = box.depth_in(region->frame);
    const auto [begin, end] = region->extent;
    if (begin >= range.begin) {
      faces_.emplace_back(*region, begin);
    }
    if (end <= range.end && end != begin) {
      faces_.emplace_back(*region, end);
    }
    may_encounter_ = may_encounter_ || !faces_.empty() || region->placed->element->absorbs();
  }
}

/// Also leaves the ends of straight flights in batch_.end.
void BatchPusher::choose_durations() {
  for (std::size_t i = 0; i < count_; ++i) {
    const double duration = std::min(next_duration_[i], until_ - time_[i]);
    batch_.duration[i] = duration;
    batch_.end.position.set(i, batch_.start.position.get(i) + duration * batch_.start.velocity.get(i));
  }
}

void BatchPusher::shorten_to_faces() {
  for (const Face& face : faces_) {
    for (std::size_t i = 0; i < count_; ++i) {
      batch_.duration[i] = std::min(
          batch_.duration[i], face.time_to_clear(batch_.start.position.get(i), batch_.start.velocity.get(i)));
    }
  }
}

void BatchPusher::find_middles() {
  batch_.middle.count = count_;
  for (std::size_t i = 0; i < count_; ++i) {
    const double half = batch_.duration[i] / 2;
    batch_.middle.position.set(i, batch_.start.position.get(i) + half * batch_.start.velocity.get(i));
    batch_.middle.time[i] = time_[i] + half;
  }
}

/// Accepts the lane's trial, or leaves the lane where it is with a shorter one to try.
inline void BatchPusher::settle(std::size_t lane) {
  const Vec3 momentum = batch_.end.momentum.get(lane);
  if (!std::isfinite(batch_.rate[lane] + dot(momentum, momentum))) {
    fail(lane, "has a field or a momentum that is not finite");
    return;
  }
  const double allowed =
      simulation_.stepping.substep ? *simulation_.stepping.substep : phase_ / batch_.rate[lane];
  if (batch_.duration[lane] > rejection_factor * allowed) {
    // The field that a far too long trial samples says little about the field close by.
    next_duration_[lane] = std::max(allowed, batch_.duration[lane] / 100);
    return;
  }
  if (!faces_.empty() && !lands_short_of_faces(lane)) {
    return;
  }

  const double remaining = until_ - time_[lane];
  if (remaining > most_substeps * allowed || time_[lane] + allowed == time_[lane]) {
    fail(lane, "needs sub-steps too short for the run ever to end");
    return;
  }
  const double time =
      batch_.duration[lane] < remaining ? std::min(time_[lane] + batch_.duration[lane], until_) : until_;
  if (may_encounter_) {
    meet_surroundings(lane, time);
  }
  batch_.start.position.set(lane, batch_.end.position.get(lane));
  batch_.start.momentum.set(lane, batch_.end.momentum.get(lane));
  batch_.start.velocity.set(lane, batch_.end.velocity.get(lane));
  time_[lane] = time;
  next_duration_[lane] = allowed;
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
  next_duration_[lane] = aimed > 0 && aimed < duration ? aimed : duration / 2;
  return false;
}

void BatchPusher::meet_surroundings(std::size_t lane, double time) {
  const Particle from = particle_in(lane);
  Particle to = from;
  to.position = batch_.end.position.get(lane);
  to.momentum = batch_.end.momentum.get(lane);
  to.time = time;
  apply_encounters(simulation_, nearby_, from, to, events_);
  owner_[lane]->lost = to.lost;
  if (to.momentum != batch_.end.momentum.get(lane)) {
    batch_.end.momentum.set(lane, to.momentum);
    batch_.end.velocity.set(lane, velocity_of(to.momentum));
  }
}

void BatchPusher::retire_finished() {
  for (std::size_t lane = count_; lane-- > 0;) {
    if (time_[lane] < until_ && !(may_encounter_ && owner_[lane]->lost)) {
      continue;
    }
    *owner_[lane] = particle_in(lane);
    const std::size_t last = --count_;
    owner_[lane] = owner_[last];
    batch_.start.position.set(lane, batch_.start.position.get(last));
    batch_.start.momentum.set(lane, batch_.start.momentum.get(last));
    batch_.start.velocity.set(lane, batch_.start.velocity.get(last));
    batch_.self_force.set(lane, batch_.self_force.get(last));
    time_[lane] = time_[last];
    next_duration_[lane] = next_duration_[last];
  }
}

void BatchPusher::fail(std::size_t lane, std::string_view what) {
  if (events_.failure) {
    return;
  }
  const Vec3 at = batch_.middle.position.get(lane);
  std::string elements;
  for (const Region* region : nearby_) {
    if (region->placed != nullptr && region->holds(region->depth(at))) {
      elements += fmt::format("{} '{}'", elements.empty() ? ", in" : " and", region->placed->name);
    }
  }
  events_.failure = fmt::format("particle {} {} at t = {:.6g} s, ({:.6g}, {:.6g}, {:.6g}) m{}",
                                owner_[lane]->id, what, time_[lane], at.x, at.y, at.z, elements);
}

}  // namespace hornbeam
