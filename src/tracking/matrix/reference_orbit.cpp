#include "tracking/matrix/reference_orbit.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/kinematics.hpp"
#include "tracking/phasing/reference_particle.hpp"

namespace hornbeam {
namespace {

/// The axes are carried along chords, which twists them by about the square of this in a turn of a helix.
constexpr double greatest_turn = 2e-3;  // rad in a stride
/// Strides end this far beyond each plane, so that none of them hides a whole magnet, m.
constexpr double stride_overshoot = 10 * same_place;

Simulation settings_with_gates(const Simulation& simulation, const std::vector<OrbitPlace>& places) {
  Simulation line = precise_settings(simulation);
  line.lattice = simulation.lattice;
  for (const OrbitPlace& place : places) {
    for (const Gate& gate : place.gates) {
      line.screens.push_back({"", gate.frame, 0, gate.leg});
    }
  }
  return line;
}

/// A path that meets every region is taken to be shorter than this, m.
double way_past_all(const std::vector<Region>& regions, const Vec3& start) {
  double farthest = 1;
  for (const Region& region : regions) {
    for (const double z : {region.extent.begin, region.extent.end}) {
      const Vec3 face = region.frame.point_to_parent({0, 0, std::isfinite(z) ? z : 0});
      farthest = std::max(farthest, norm(face - start));
    }
  }
  return 20 * farthest;
}

}  // namespace

Frame carried_along(Frame axes, const Vec3& origin, const Vec3& momentum) {
  axes.origin = origin;
  return momentum == Vec3{} ? axes : turned_onto(axes, momentum / norm(momentum));
}

Simulation precise_settings(const Simulation& simulation) {
  constexpr double accuracy = 1e-11;  // 1e-14 in a sub-step
  Simulation line(single_rank());
  line.beam.species = simulation.beam.species;
  line.cathode = simulation.cathode;
  line.stepping = {.accuracy = accuracy, .integrator = Integrator::runge_kutta};
  return line;
}

ReferenceOrbit::ReferenceOrbit(const Simulation& simulation, const Waypoint& start,
                               const std::vector<OrbitPlace>& places)
    : line_(settings_with_gates(simulation, places)),
      regions_(regions_of(line_)),
      neighbourhood_(regions_),
      pusher_(line_, regions_, precise_phase, PushQuality{}),
      start_(start),
      here_(start),
      longest_way_(way_past_all(regions_, start.particle.position)) {
  const Particle& particle = start.particle;
  for (std::size_t i = 0; i < places.size(); ++i) {
    for (const Gate& gate : places[i].gates) {
      gate_places_.emplace_back(i, gate.sense);
      if (covers_leg(gate.leg, particle.leg) &&
          std::abs(gate.frame.point_to_local(particle.position).z) <= same_place &&
          gate.sense * dot(gate.frame.z_axis, start.axes.z_axis) >= 0) {
        visits_.push_back({i, start});
      }
    }
  }
}

bool ReferenceOrbit::follow(const std::function<bool()>& has_arrived, double time) {
  while (!has_arrived() && here_.particle.time < time) {
    if (!fate_.empty()) {
      return false;
    }
    take_stride(time);
    give_up_if_hopeless(time);
  }
  return true;
}

Waypoint ReferenceOrbit::moved_to(const Particle& particle) const {
  // The direction of a thermal momentum means nothing, so the axes wait for the particle to get going.
  const bool is_thermal = line_.beam.species.rest_energy * kinetic_factor(particle.momentum) < thermal_energy;
  const Frame axes = carried_along(here_.axes, particle.position, is_thermal ? Vec3{} : particle.momentum);
  const double turn = norm(axes.z_axis - here_.axes.z_axis);
  const double arc_over_chord = turn < 2 * greatest_turn ? 1 + turn * turn / 24 : 1;
  return {particle, axes, here_.path + arc_over_chord * norm(particle.position - here_.particle.position)};
}

/// In a straight line, if that is sooner than `stride`.
double ReferenceOrbit::time_to_clear_next_plane(double stride) {
  const Particle& particle = here_.particle;
  const Vec3 velocity = velocity_of(particle.momentum);
  Box flight;
  flight.take_in(particle.position);
  flight.take_in(particle.position + stride * velocity);
  for (const Region* region : neighbourhood_.touching(flight, particle.leg)) {
    for (const double plane : {region->extent.begin, region->extent.end}) {
      const double time = (plane - region->depth(particle.position)) / dot(region->frame.z_axis, velocity);
      if (time >= 0) {
        stride = std::min(stride, time + stride_overshoot / norm(velocity));
      }
    }
  }
  return stride;
}

void ReferenceOrbit::take_stride(double until) {
  constexpr double substeps_in_a_stride = 4;
  const double now = here_.particle.time;
  const double wish = std::min(stride_, substeps_in_a_stride * here_.particle.substep);
  const double end = std::max(now + time_to_clear_next_plane(wish), std::nextafter(now, unlimited));
  Particle particle = here_.particle;
  const PushEvents events = pusher_.push({&particle, 1}, std::min(end, until));
  const Waypoint next = moved_to(particle);
  const double turn = norm(next.axes.z_axis - here_.axes.z_axis);
  const double taken = std::min(end, until) - now;
  // No stride resolves the kick of a hard edge.
  const bool can_shorten = next.path - here_.path > 2 * stride_overshoot;
  if (turn > greatest_turn && can_shorten) {
    stride_ = taken * std::max(0.1, 0.5 * greatest_turn / turn);
    return;
  }
  stride_ = turn > 0 && can_shorten ? std::min(2 * wish, 0.8 * taken * greatest_turn / turn) : 2 * wish;
  note_visits(events);
  here_ = next;
  here_.particle.leg = neighbourhood_.leg_at(particle.leg, particle.position);
  is_lost_ = particle.lost || events.failure;
  if (is_lost_) {
    fate_ = describe_loss(events);
  }
  note_strays();
}

void ReferenceOrbit::note_visits(const PushEvents& events) {
  for (const ScreenCrossing& crossing : events.crossings) {
    const auto [place, sense] = gate_places_[crossing.screen];
    if (sense * crossing.particle.momentum.z < 0) {
      continue;
    }
    const Frame& gate = line_.screens[crossing.screen].frame;
    Particle particle = here_.particle;
    particle.position = gate.point_to_parent(crossing.particle.position);
    particle.momentum = gate.vector_to_parent(crossing.particle.momentum);
    particle.time = crossing.particle.time;
    // On the very plane that ends a leg, it is still on that leg.
    particle.leg = neighbourhood_.leg_at(particle.leg, particle.position - same_place * here_.axes.z_axis);
    visits_.push_back({place, moved_to(particle)});
  }
}

void ReferenceOrbit::note_strays() {
  const Vec3& position = here_.particle.position;
  for (const Region* region : neighbourhood_.touching({position, position}, here_.particle.leg)) {
    if (region->element != nullptr && region->holds(region->depth(position)) &&
        !region->element->outline().holds(region->frame.point_to_local(position)) &&
        std::ranges::none_of(strays_, [&](const auto& stray) { return stray.first == region->placed; })) {
      strays_.emplace_back(region->placed, here_.path);
    }
  }
}

void ReferenceOrbit::give_up_if_hopeless(double until) {
  constexpr std::size_t most_strides = 5'000'000;
  constexpr double longest_stride = 1;  // s
  const std::size_t most_idle_strides = 100'000 + 5'000 * line_.lattice.size();
  const Vec3& at = here_.particle.position;
  const double distance = norm(at - start_.particle.position);
  idle_strides_ = distance > 1.001 * farthest_ ? 0 : idle_strides_ + 1;
  farthest_ = idle_strides_ == 0 ? distance : farthest_;
  ++strides_;
  const auto give_up = [&](std::string_view what) {
    fate_ =
        fmt::format("{} after {:.3g} m, at ({:.3g}, {:.3g}, {:.3g}) m", what, here_.path, at.x, at.y, at.z);
  };
  if (is_lost_) {
    return;
  }
  if (idle_strides_ > most_idle_strides ||
      (stride_ > longest_stride && speed_of(here_.particle.momentum) < 1)) {
    give_up("gets no farther");
  } else if (strides_ > most_strides || (std::isinf(until) && here_.path > longest_way_)) {
    give_up("has not met it");
  }
}

}  // namespace hornbeam
