#include "tracking/stopping.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/constants.hpp"
#include "core/kinematics.hpp"
#include "hornbeam/core/error.hpp"
#include "tracking/snapshot_places.hpp"

namespace hornbeam {
namespace {

constexpr std::size_t most_idle_steps = 1000;
constexpr double longest_flight = 1e3;  // s
/// Particles that fly this many times their greatest distance from the start, and get no farther, are
/// trapped.
constexpr double longest_detour = 20;

/// A particle this many times farther away than the farthest screen is not waited for.
constexpr double escape_factor = 10;

void watch_approach(const Simulation& simulation, TrackingState& state, const Census& census,
                    double distance) {
  Approach& approach = state.approach;
  // Steps that the user chose may be too short to show any but the slightest progress.
  const double least_gain = simulation.stepping.step || simulation.stepping.max_step
                                ? 0
                                : 1e-5 * distance / simulation.stepping.refinement();
  if (census.waiting > 0 || distance + least_gain < approach.closest) {
    approach.closest = distance;
    approach.idle_steps = 0;
  } else if (++approach.idle_steps > most_idle_steps || state.time - state.start_time > longest_flight) {
    const StopCondition& stop = simulation.stop;
    throw RunError(fmt::format(
        "the bunch will not reach the stop at {} = {:.6g} m: at t = {:.6g} s its centre is at z = "
        "{:.6g} m and has "
        "stopped coming closer. Check the fields' signs and phases, or stop on a time.",
        stop.z ? 'z' : 's', stop.z ? *stop.z : *stop.s, state.time, census.centre.z));
  }
}

void watch_stragglers(const Unfinished& unfinished, TrackingState& state) {
  Stragglers& known = state.stragglers;
  if (unfinished.count != known.count || unfinished.farthest > (1 + 1e-5) * known.farthest) {
    known = {unfinished.count, unfinished.farthest, 0, state.time};
  }
  const bool is_trapped = ++known.idle_steps > most_idle_steps &&
                          (unfinished.speed == 0 || unfinished.speed * (state.time - known.idle_since) >
                                                        longest_detour * known.farthest);
  if (is_trapped || state.time - state.start_time > longest_flight) {
    const ParticleRow& particle = unfinished.example;
    throw RunError(fmt::format(
        "{} of the particles will not reach the screens: at t = {:.6g} s they are at rest or trapped, such "
        "as particle {} at ({:.6g}, {:.6g}, {:.6g}) m. Check the fields' signs and phases, or stop on a "
        "time.",
        unfinished.count, state.time, particle.id, particle.position.x, particle.position.y,
        particle.position.z));
  }
}

}  // namespace

Stop::Stop(const Simulation& simulation, const Vec3& start) : simulation_(simulation), start_(start) {
  for (const Screen& screen : simulation.screens) {
    screen_reach_ = std::max(screen_reach_, norm(screen.frame.origin - start));
  }
  for (const SnapshotPlace& place : simulation.snapshot_places) {
    screen_reach_ = std::max(screen_reach_, std::abs(place.position - start.z));
  }
}

bool Stop::waits_for_screens(double time) const {
  const std::vector<double>& times = simulation_.snapshot_times;
  return simulation_.stop.after_output && (times.empty() || time >= times.back());
}

Unfinished Stop::find_unfinished(const Orbits& orbits, const TrackingState& state, double time) const {
  Unfinished unfinished;
  if (!waits_for_screens(time)) {
    return unfinished;
  }
  const bool is_snapshot_due = is_any_due(state.place_times);
  for (std::size_t i = 0; i < orbits.size(); ++i) {
    const Vec3 position = orbits.position.get(i);
    const Vec3 momentum = orbits.momentum.get(i);
    const double distance = norm(position - start_);
    // The last screen is the likeliest to be still ahead.
    if (orbits.lost[i] != 0 || distance > escape_factor * screen_reach_ ||
        (!is_snapshot_due &&
         std::all_of(simulation_.screens.rbegin(), simulation_.screens.rend(), [&](const Screen& screen) {
           return screen.frame.point_to_local(position).z > 0 && dot(momentum, screen.frame.z_axis) >= 0;
         }))) {
      continue;
    }
    unfinished.add({1, distance, speed_of(momentum), {.position = position, .id = state.particles.id[i]}});
  }
  return unfinished;
}

double Stop::overshoot(const TrackingState& state, const Census& census) const {
  if (!simulation_.stop.z || census.alive == 0) {
    return -unlimited;
  }
  const double beyond = census.centre.z - *simulation_.stop.z;
  return *simulation_.stop.z >= state.approach.start ? beyond : -beyond;
}

double Stop::overshoot_of_path(const TrackingState& state, const Census& census) const {
  return simulation_.stop.s && census.alive > 0 ? state.line.course.s - *simulation_.stop.s : -unlimited;
}

bool Stop::has_arrived(const TrackingState& state, const Census& census) const {
  return overshoot(state, census) >= 0 || overshoot_of_path(state, census) >= 0;
}

double Stop::halt_within_reach(const TrackingState& state, const Census& before, const MadePush& push) const {
  const double halt =
      std::min(simulation_.stop.s.value_or(unlimited), next_switch(simulation_, state.stepping.last_switch));
  // Births and losses move the centre too.
  const double reach =
      constants::speed_of_light * (push.until - push.from) + norm(push.census.centre - before.centre);
  return before.alive > 0 && push.census.alive > 0 && halt <= state.line.course.s + reach ? halt : unlimited;
}

std::optional<std::string> Stop::check(TrackingState& state, const Census& census) const {
  const StopCondition& stop = simulation_.stop;
  if (census.alive + census.waiting == 0) {
    return "no particle is left";
  }
  if (overshoot(state, census) >= 0) {
    return fmt::format("the bunch's centre reached z = {:.6g} m", *stop.z);
  }
  if (const double beyond = overshoot_of_path(state, census); beyond >= 0) {
    if (state.summary.steps == 0 && beyond > 0) {
      throw RunError(fmt::format(
          "the bunch's centre starts at s = {:.6g} m, beyond the stop. Give a larger tracking.stop.s.",
          state.line.course.s));
    }
    return fmt::format("the bunch's centre reached s = {:.6g} m", *stop.s);
  }
  if (stop.time && state.time >= *stop.time) {
    return fmt::format("reached t = {:.6g} s", *stop.time);
  }
  if (census.waiting == 0 && waits_for_screens(state.time)) {
    if (census.unfinished.count == 0) {
      return "the snapshots and screens are done";
    }
    if (!stop.time && !stop.z && !stop.s) {
      watch_stragglers(census.unfinished, state);
    }
  }
  if (!stop.time && (stop.z || stop.s)) {
    watch_approach(simulation_, state, census,
                   -std::max(overshoot(state, census), overshoot_of_path(state, census)));
  }
  if (state.summary.steps >= most_steps_of_a_run) {
    throw RunError(fmt::format(
        "at t = {:.6g} s the run has reached the limit of {} steps, with the bunch's centre at z = {:.6g} m. "
        "Check the stop, and give a longer step or none.",
        state.time, most_steps_of_a_run, census.centre.z));
  }
  return std::nullopt;
}

double Stop::progress(const TrackingState& state, const Census& census) const {
  const StopCondition& stop = simulation_.stop;
  double share = 0;
  if (stop.time && *stop.time > state.start_time) {
    share = (state.time - state.start_time) / (*stop.time - state.start_time);
  }
  if (stop.z && *stop.z != state.approach.start && census.alive > 0) {
    share = std::max(share, (census.centre.z - state.approach.start) / (*stop.z - state.approach.start));
  }
  if (const double first = simulation_.path_frame(simulation_.start_leg).point_to_local(start_).z;
      stop.s && *stop.s > first) {
    share = std::max(share, (state.line.course.s - first) / (*stop.s - first));
  }
  if (stop.after_output && census.alive > 0) {
    const double distance = norm(census.centre - start_);
    share = std::max(share, distance / screen_reach_);
  }
  share = std::clamp(share, 0.0, 1.0);
  // Behind a cathode the steps grow with the time, so the early part of the line is most of the work.
  const bool front_loaded = simulation_.cathode && simulation_.has_self_force() && !simulation_.stepping.step;
  return std::max(state.progress, front_loaded ? std::pow(share, 0.25) : share);
}

double find_arrival(double early, double early_overshoot, double late, double late_overshoot, double margin,
                    const std::function<double(double)>& overshoot_at) {
  // Regula falsi. A loss makes the centre jump, so every third try bisects.
  double low = early_overshoot - margin;
  double high = late_overshoot - margin;
  if (high <= margin / 2) {
    return late;
  }
  for (int attempt = 1; attempt <= 90; ++attempt) {
    const bool bisect = !std::isfinite(low) || (attempt > 3 && attempt % 3 == 0);
    const double time = std::lerp(early, late, bisect ? 0.5 : low / (low - high));
    if (time <= early || time >= late) {
      break;
    }
    const double miss = overshoot_at(time) - margin;
    if (std::abs(miss) <= margin / 2) {
      return time;
    }
    (miss < 0 ? early : late) = time;
    (miss < 0 ? low : high) = miss;
  }
  overshoot_at(late);
  return late;
}

}  // namespace hornbeam
