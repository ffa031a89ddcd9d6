#include "tracking/push/beamline.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "elements/junction.hpp"

namespace hornbeam {
namespace {

Vec3 magnitudes(const Vec3& a) { return {std::abs(a.x), std::abs(a.y), std::abs(a.z)}; }

bool is_upright(const Frame& frame) { return frame.x_axis == Vec3{1, 0, 0} && frame.z_axis == Vec3{0, 0, 1}; }

HORNBEAM_LANE_LOOPS void shift(const FieldPoints& points, Vec3 origin, FieldPoints& __restrict shifted) {
  shifted.count = points.count;
  for (std::size_t i = 0; i < points.count; ++i) {
    shifted.position.set(i, points.position.get(i) - origin);
    shifted.time[i] = points.time[i];
    shifted.axial_speed[i] = points.axial_speed[i];
  }
}

void add_regions(const PlacedElement& placed, std::size_t index, std::vector<Region>& regions) {
  const auto add = [&](const Frame& frame, const Element& element, int leg) {
    regions.push_back({frame, element.extent(), &placed, index, &element, leg});
    if (const auto* bounds = dynamic_cast<const MomentumBounds*>(&element);
        bounds != nullptr && bounds->limits().limit_anything()) {
      regions.back().limits = &bounds->limits();
    }
    for (const Frame& side : element.sides()) {
      regions.push_back({frame.compose(side), {0, 0}, &placed, index, nullptr, leg});
    }
  };
  const Junction* junction = as_junction(*placed.element);
  if (junction == nullptr) {
    add(placed.frame, *placed.element, placed.leg);
    return;
  }
  regions.push_back(
      {placed.frame.compose(junction->arc().at(0)), {0, 0}, &placed, index, nullptr, placed.leg, true});
  for (const auto& [half, leg] :
       {std::pair{&junction->incoming(), placed.leg}, {&junction->outgoing(), placed.next_leg}}) {
    if (half->field) {
      add(placed.frame.compose(half->frame), *half->field, leg);
    }
  }
}

}  // namespace

Extent depth_in(const Frame& frame, const Box& box) {
  const auto& [low, high] = box;
  const Vec3 axis = magnitudes(frame.z_axis);
  const double middle = dot(frame.z_axis, (low + high) / 2 - frame.origin);
  const double reach =
      dot(axis, (high - low) / 2 + 1e-14 * (magnitudes(low) + magnitudes(high) + magnitudes(frame.origin))) +
      2 * table_end_margin;
  return {middle - reach, middle + reach};
}

bool Region::touches(const Box& box) const {
  const Extent range = depth_in(frame, box);
  return range.begin <= extent.end && range.end >= extent.begin;
}

bool Region::may_absorb(const Box& box) const {
  if (element == nullptr) {
    return false;
  }
  const auto reach = [&](const Vec3& axis) {
    const Extent range = depth_in({.origin = frame.origin, .z_axis = axis}, box);
    return std::max(-range.begin, range.end);
  };
  const double x = reach(frame.x_axis);
  const double y = reach(frame.y_axis);
  return element->may_absorb(depth_in(frame, box), std::sqrt(x * x + y * y));
}

std::vector<Region> regions_of(const Simulation& simulation) {
  std::vector<Region> regions;
  for (std::size_t i = 0; i < simulation.lattice.size(); ++i) {
    add_regions(simulation.lattice[i], i, regions);
  }
  for (std::size_t i = 0; i < simulation.screens.size(); ++i) {
    regions.push_back({simulation.screens[i].frame, {0, 0}, nullptr, i, nullptr, simulation.screens[i].leg});
  }
  return regions;
}

Neighbourhood::Neighbourhood(std::span<const Region> regions) : regions_(regions) {
  for (const Region& region : regions) {
    if (region.hands_over) {
      handovers_.push_back(&region);
    }
  }
}

int Neighbourhood::leg_at(int leg, const Vec3& position) const {
  // A particle may start beyond several planes. The bound ends a cycle of them.
  for (std::size_t pass = 0; pass < handovers_.size(); ++pass) {
    const auto passed = std::ranges::find_if(
        handovers_, [&](const Region* plane) { return plane->leg == leg && plane->depth(position) > 0; });
    if (passed == handovers_.end()) {
      break;
    }
    leg = (*passed)->placed->next_leg;
  }
  return leg;
}

std::span<const Region* const> Neighbourhood::touching(const Box& box, int leg) {
  const double size = norm(box.high - box.low);
  if (!searched_ || !searched_->contains(box) || norm(searched_->high - searched_->low) > 1000 * size) {
    const Vec3 margin = 16 * Vec3{size, size, size};
    searched_ = Box{box.low - margin, box.high + margin};
    candidates_.clear();
    for (const Region& region : regions_) {
      if (region.touches(*searched_)) {
        candidates_.push_back(&region);
      }
    }
  }
  touching_.clear();
  for (const Region* region : candidates_) {
    if (covers_leg(region->leg, leg) && region->touches(box)) {
      touching_.push_back(region);
    }
  }
  return touching_;
}

void LatticeField::evaluate(std::span<const Region* const> regions, const FieldPoints& points,
                            FieldSamples& samples, const VectorLanes* velocities) {
  samples.clear(points.count);
  const auto [low, high] = range_of(points.position.z, points.count);
  for (const Region* region : regions) {
    if (region->element == nullptr) {
      continue;
    }
    const Vec3& origin = region->frame.origin;
    const bool is_level = is_upright(region->frame);
    if (is_level && !region->extent.overlaps({low - origin.z, high - origin.z})) {
      continue;
    }
    if (!is_level || !region->holds(low - origin.z) || !region->holds(high - origin.z)) {
      add_selection(*region, points, velocities, samples);
    } else if (origin == Vec3{}) {
      region->element->add_field(points, samples);
    } else {
      shift(points, origin, local_points_);
      region->element->add_field(local_points_, samples);
    }
  }
}

void LatticeField::add_selection(const Region& region, const FieldPoints& points,
                                 const VectorLanes* velocities, FieldSamples& samples) {
  std::array<std::size_t, batch_size> lane_of;
  std::size_t count = 0;
  for (std::size_t i = 0; i < points.count; ++i) {
    const Vec3 local = region.frame.point_to_local(points.position.get(i));
    if (!region.holds(local.z)) {
      continue;
    }
    local_points_.position.set(count, local);
    local_points_.time[count] = points.time[i];
    local_points_.axial_speed[count] =
        velocities != nullptr ? dot(region.frame.z_axis, velocities->get(i)) : 0;
    lane_of[count++] = i;
  }
  if (count == 0) {
    return;
  }
  local_points_.count = count;
  local_samples_.clear(count);
  region.element->add_field(local_points_, local_samples_);
  for (std::size_t j = 0; j < count; ++j) {
    const std::size_t i = lane_of[j];
    samples.electric.add(i, region.frame.vector_to_parent(local_samples_.electric.get(j)));
    samples.magnetic.add(i, region.frame.vector_to_parent(local_samples_.magnetic.get(j)));
    raise_to(samples.wavenumber[i], local_samples_.wavenumber[j]);
    raise_to(samples.frequency[i], local_samples_.frequency[j]);
    raise_to(samples.gradient[i], local_samples_.gradient[j]);
  }
}

}  // namespace hornbeam
