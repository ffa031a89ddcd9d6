#include "tracking/phasing/reference_particle.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/constants.hpp"
#include "core/kinematics.hpp"

namespace hornbeam {
namespace {

constexpr double reference_accuracy = 1e-5;  // 1e-8 in a sub-step
constexpr double reference_phase = 0.5;      // rad in a sub-step
constexpr double on_plane = 1e-9;            // m

/// The plane at `z` of `frame`, facing along its z or against it.
Frame plane_at(const Frame& frame, double z, bool forwards) {
  const double sign = forwards ? 1 : -1;
  return frame.compose({{0, 0, z}, {sign, 0, 0}, {0, 1, 0}, {0, 0, sign}});
}

}  // namespace

std::string describe_loss(const PushEvents& events) {
  if (events.failure) {
    return fmt::format("cannot be followed ({})", *events.failure);
  }
  const PlacedElement* absorber = events.absorptions.front().absorber;
  return absorber == nullptr ? "falls back on the cathode"
                             : fmt::format("is absorbed by '{}'", absorber->name);
}

ReferenceParticle::ReferenceParticle(const Simulation& simulation, std::vector<PlacedElement> lattice,
                                     const Particle& start)
    : line_(single_rank()), particle_(start) {
  line_.beam.species = simulation.beam.species;
  line_.cathode = simulation.cathode;
  line_.lattice = std::move(lattice);
  line_.stepping = {.accuracy = reference_accuracy, .integrator = Integrator::runge_kutta};
  regions_ = regions_of(line_);
  particle_.leg = Neighbourhood(regions_).leg_at(simulation.start_leg, particle_.position);
}

double ReferenceParticle::kinetic_energy() const {
  return line_.beam.species.rest_energy * kinetic_factor(particle_.momentum);
}

bool ReferenceParticle::is_moving_along(const Frame& frame) const {
  return dot(frame.z_axis, particle_.momentum) > 0 && kinetic_energy() > thermal_energy;
}

Vec3 ReferenceParticle::straight_to(const Frame& frame, double z) const {
  const Vec3 heading =
      is_moving_along(frame) ? particle_.momentum / dot(frame.z_axis, particle_.momentum) : frame.z_axis;
  return particle_.position + (z - frame.point_to_local(particle_.position).z) * heading;
}

Stretch ReferenceParticle::stretch_of(std::size_t element) const {
  const PlacedElement& placed = line_.lattice[element];
  const Extent& extent = placed.element->extent();
  const Vec3 heading = particle_.momentum == Vec3{} ? Vec3{0, 0, 1} : particle_.momentum;
  const bool forwards = dot(placed.frame.z_axis, heading) >= 0;
  return {plane_at(placed.frame, 0, forwards), forwards ? extent : Extent{-extent.end, -extent.begin}};
}

bool ReferenceParticle::is_within(std::size_t element) const {
  const int leg = line_.lattice[element].leg;
  const auto [frame, extent] = stretch_of(element);
  return covers_leg(leg, particle_.leg) &&
         extent.holds(frame.point_to_local(particle_.position).z + on_plane);
}

/// A path that meets every element is taken to be shorter than this, m.
double ReferenceParticle::longest_way() const {
  double farthest = 1;
  for (const Region& region : regions_) {
    for (const double z : {region.extent.begin, region.extent.end}) {
      const Vec3 face = region.frame.point_to_parent({0, 0, std::isfinite(z) ? z : 0});
      farthest = std::max(farthest, norm(face - particle_.position));
    }
  }
  return 20 * farthest;
}

/// The pusher is shown only what is near, so that its cost does not grow with the line.
void ReferenceParticle::look_around(double reach) {
  const Vec3 corner{reach, reach, reach};
  const Box box{particle_.position - corner, particle_.position + corner};
  pusher_.reset();
  nearby_.clear();
  line_.screens.clear();
  gate_elements_.clear();
  std::ranges::copy_if(regions_, std::back_inserter(nearby_),
                       [&](const Region& region) { return region.touches(box); });
}

void ReferenceParticle::add_gate(const Frame& frame, int leg, std::optional<std::size_t> element) {
  nearby_.push_back({frame, {0, 0}, nullptr, line_.screens.size(), nullptr, leg});
  line_.screens.push_back({"", frame, 0, leg});
  gate_elements_.push_back(element);
}

/// A leg may start within an element, so the particle pauses there too.
void ReferenceParticle::watch_for_entries(const std::vector<std::size_t>& elements) {
  for (const Region& region : std::vector(nearby_)) {
    if (region.hands_over) {
      add_gate(region.frame, region.leg, std::nullopt);
    } else if (region.element != nullptr && std::ranges::binary_search(elements, region.index)) {
      add_gate(plane_at(region.frame, region.extent.begin, true), region.leg, region.index);
      add_gate(plane_at(region.frame, region.extent.end, false), region.leg, region.index);
    }
  }
}

PushEvents ReferenceParticle::push(Particle& particle, double until) {
  if (!pusher_) {
    pusher_ = std::make_unique<BatchPusher>(line_, nearby_, reference_phase, PushQuality{});
  }
  return pusher_->push({&particle, 1}, until);
}

std::optional<ReferenceParticle::Entry> ReferenceParticle::first_entry(const PushEvents& events) const {
  for (const auto& [gate, seen] : events.crossings) {
    if (seen.momentum.z > 0) {
      return Entry{seen.time, gate_elements_[gate]};
    }
  }
  return std::nullopt;
}

std::optional<std::size_t> ReferenceParticle::advance_to_first_of(const std::vector<std::size_t>& elements) {
  constexpr double substep_budget = 1e6;
  constexpr double substeps_in_a_stride = 1000;
  constexpr double longest_wait = 1;  // s
  constexpr double least_reach = 1;   // m
  const double longest = longest_way();
  double way = 0;
  double substeps = 0;
  double stride = least_reach / 2 / constants::c;
  std::optional<std::size_t> entered;
  while (way < longest && substeps < substep_budget && stride < longest_wait) {
    // Of elements that begin together, the first in the list is taken.
    const auto first =
        std::ranges::find_if(elements, [&](std::size_t i) { return i == entered || is_within(i); });
    if (first != elements.end()) {
      return *first;
    }
    const double reach = std::max(least_reach, way / 10);
    look_around(reach);
    watch_for_entries(elements);
    Particle moved = particle_;
    const PushEvents events = push(moved, particle_.time + stride);
    if (norm(moved.position - particle_.position) > reach) {
      stride /= 2;
      continue;
    }
    if (const auto entry = first_entry(events)) {
      const double just_beyond = 1e-16 + 1e-14 * std::abs(entry->time);  // s
      moved = particle_;
      push(moved, entry->time + (entry->element ? 0 : just_beyond));
      entered = entry->element;
    } else if (moved.lost || events.failure) {
      fate_ = describe_loss(events);
      return std::nullopt;
    }
    way += (moved.time - particle_.time) * speed_of(moved.momentum);
    substeps += 1 + (moved.time - particle_.time) / moved.substep;
    particle_ = moved;
    particle_.leg = Neighbourhood(nearby_).leg_at(moved.leg, moved.position);
    stride =
        std::min({2 * stride, reach / 2 / speed_of(moved.momentum), substeps_in_a_stride * moved.substep});
  }
  const Vec3& at = particle_.position;
  fate_ = way >= longest ? fmt::format("has not met it after {:.3g} m, at ({:.3g}, {:.3g}, {:.3g}) m", way,
                                       at.x, at.y, at.z)
                         : fmt::format("stalls at ({:.3g}, {:.3g}, {:.3g}) m", at.x, at.y, at.z);
  return std::nullopt;
}

void ReferenceParticle::aim_through(const Stretch& stretch) {
  stretch_ = stretch;
  look_around(1.5 * (stretch.extent.end - stretch.extent.begin));
  add_gate(plane_at(stretch.frame, stretch.extent.end, true), every_leg, std::nullopt);
}

std::optional<Particle> ReferenceParticle::exit_state(double patience) {
  const auto [begin, end] = stretch_.extent;
  const double margin = (end - begin) / 100;
  Particle particle = particle_;
  while (particle.time - particle_.time < patience) {
    const double depth = stretch_.frame.point_to_local(particle.position).z;
    if (depth < begin - margin) {
      break;
    }
    const double until = particle.time + std::max((std::abs(end - depth) + margin) / constants::c,
                                                  (particle.time - particle_.time) / 8);
    const PushEvents events = push(particle, std::max(until, std::nextafter(particle.time, unlimited)));
    if (!events.crossings.empty()) {
      const ScreenHit& seen = events.crossings.front().particle;
      const Frame& gate = line_.screens.front().frame;
      return Particle{{.position = gate.point_to_parent(seen.position),
                       .momentum = gate.vector_to_parent(seen.momentum),
                       .time = seen.time}};
    }
    if (particle.lost || events.failure) {
      break;
    }
  }
  return std::nullopt;
}

}  // namespace hornbeam
