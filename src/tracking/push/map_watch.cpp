#include "tracking/push/map_watch.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <string_view>

namespace hornbeam {
namespace {

std::optional<MapEvent::Kind> how_it_strays(const Region& region, const Outline& outline, const Vec3& from,
                                            const Vec3& to) {
  const Vec3 after = region.frame.point_to_local(to);
  if (outline.holds(after)) {
    return std::nullopt;
  }
  const Vec3 before = region.frame.point_to_local(from);
  const auto [begin, end] = region.extent;
  if (region.holds(before.z) && outline.holds(before)) {
    return MapEvent::Kind::left_sideways;
  }
  if ((before.z <= begin && after.z > begin) || (before.z >= end && after.z < end)) {
    return MapEvent::Kind::passed_beside;
  }
  return std::nullopt;
}

/// May be false for a box that only comes close to the outline.
bool surrounds(const Outline& outline, const Box& box, const Frame& frame) {
  if (outline.radius == unlimited && outline.x.end == unlimited) {
    return true;
  }
  const Extent across = depth_in({.origin = frame.origin, .z_axis = frame.x_axis}, box);
  const Extent upward = depth_in({.origin = frame.origin, .z_axis = frame.y_axis}, box);
  const double nearest =
      norm({std::clamp(0.0, across.begin, across.end), std::clamp(0.0, upward.begin, upward.end), 0});
  return nearest >= outline.hole && outline.holds({across.begin, upward.begin, 0}) &&
         outline.holds({across.begin, upward.end, 0}) && outline.holds({across.end, upward.begin, 0}) &&
         outline.holds({across.end, upward.end, 0});
}

std::string describe_outline(const Outline& outline) {
  if (outline.hole > 0) {
    return fmt::format("r = {:.4g} m and {:.4g} m, with a hole on the axis", outline.hole, outline.radius);
  }
  return outline.radius < unlimited
             ? fmt::format("r = {:.4g} m", outline.radius)
             : fmt::format("x = {:.4g} to {:.4g} m and y = {:.4g} to {:.4g} m", outline.x.begin,
                           outline.x.end, outline.y.begin, outline.y.end);
}

}  // namespace

MapOutlines outlines_of_maps(const Simulation& simulation) {
  MapOutlines outlines;
  for (const PlacedElement& placed : simulation.lattice) {
    outlines.push_back({placed.type == "field_map" ? std::optional(placed.element->outline()) : std::nullopt,
                        placed.element->series_radius(placed.element->extent())});
  }
  return outlines;
}

const Outline* MapWatch::outline_of(const Region& region) const {
  return region.element != nullptr && outlines_[region.index].map ? &*outlines_[region.index].map : nullptr;
}

void MapWatch::watch_series(const Region& region, const Box& box, const VectorLanes& points,
                            std::size_t count, std::vector<MapEvent>& events) {
  const Outline bore{.radius = outlines_[region.index].series_radius};
  if (overstrained_[region.index] || surrounds(bore, box, region.frame)) {
    return;
  }
  for (std::size_t i = 0; i < count; ++i) {
    const Vec3 local = region.frame.point_to_local(points.get(i));
    if (region.holds(local.z) && !bore.holds(local) &&
        norm({local.x, local.y, 0}) > region.element->series_radius({local.z, local.z})) {
      overstrained_[region.index] = true;
      events.push_back({region.index, MapEvent::Kind::overstrained});
      return;
    }
  }
}

bool MapWatch::look_ahead(std::span<const Region* const> regions, const Box& box, const VectorLanes& start,
                          const VectorLanes& end, std::size_t count, std::vector<MapEvent>& events) {
  bool strays = false;
  for (const Region* region : regions) {
    if (region->element != nullptr) {
      watch_series(*region, box, start, count, events);
    }
    const Outline* outline = outline_of(*region);
    if (outline == nullptr) {
      continue;
    }
    for (std::size_t i = 0; !sampled_[region->index] && i < count; ++i) {
      const Vec3 local = region->frame.point_to_local(start.get(i));
      if (region->holds(local.z) && outline->holds(local)) {
        sampled_[region->index] = true;
        events.push_back({region->index, MapEvent::Kind::sampled});
      }
    }
    if (!surrounds(*outline, box, region->frame)) {
      for (std::size_t i = 0; !strays && i < count; ++i) {
        strays = how_it_strays(*region, *outline, start.get(i), end.get(i)).has_value();
      }
    }
  }
  return strays;
}

void MapWatch::note_strays(std::span<const Region* const> regions, const Vec3& from, const Vec3& to,
                           std::vector<MapEvent>& events) const {
  for (const Region* region : regions) {
    if (const Outline* outline = outline_of(*region)) {
      if (const auto kind = how_it_strays(*region, *outline, from, to)) {
        events.push_back({region->index, *kind});
      }
    }
  }
}

std::vector<std::string> map_warnings(const Simulation& simulation, const MapOutlines& outlines,
                                      const std::vector<MapVisits>& visits) {
  std::vector<std::string> warnings;
  for (std::size_t i = 0; i < outlines.size(); ++i) {
    const PlacedElement& map = simulation.lattice[i];
    if (outlines[i].series_radius < unlimited && visits[i].left_sideways > 0) {
      warnings.push_back(
          fmt::format("particles passed through '{}' more than {:.3g} m from its axis, where its expansion "
                      "in r no longer "
                      "holds, so their paths are wrong. Use a 2D or 3D map, or remove them with an aperture",
                      map.name, outlines[i].series_radius));
      continue;
    }
    if (!outlines[i].map) {
      continue;
    }
    if (!visits[i].is_sampled) {
      const Extent& extent = map.element->extent();
      warnings.push_back(fmt::format(
          "no particle was ever inside the map '{}', which runs from z = {:.6g} m to {:.6g} m{}. Check its "
          "position, the unit of its lengths, and the stop",
          map.name, map.frame.point_to_parent({0, 0, extent.begin}).z,
          map.frame.point_to_parent({0, 0, extent.end}).z,
          visits[i].passed_beside > 0 ? " and which the beam passed beside" : ""));
      continue;
    }
    for (const auto& [count, what] : {std::pair{visits[i].left_sideways, "left it sideways"},
                                      {visits[i].passed_beside, "arrived beside it"}}) {
      if (count > 0) {
        warnings.push_back(
            fmt::format("the map '{}' ends at {}, and {} particle{} {} and felt no field there. Use a wider "
                        "map, or an aperture",
                        map.name, describe_outline(*outlines[i].map), count, count == 1 ? "" : "s", what));
      }
    }
  }
  return warnings;
}

std::vector<std::string> magnet_loss_warnings(const Simulation& simulation, const TrackingSummary& summary) {
  constexpr std::array<std::string_view, 5> magnets{"dipole", "multipole", "quadrupole", "rectangular_bend",
                                                    "sector_bend"};
  std::vector<std::string> warnings;
  for (const PlacedElement& placed : simulation.lattice) {
    const auto loss = summary.losses.find(placed.type + " " + placed.name);
    if (loss != summary.losses.end() && std::ranges::count(magnets, placed.type) > 0) {
      warnings.push_back(
          fmt::format("the {} '{}' has no aperture, but removed {} particle{} beyond pi / fringe_b1 from its "
                      "axis or midplane, "
                      "where its fringe field is singular. Lower 'fringe_b1', or leave it out for hard edges",
                      placed.type, placed.name, loss->second.count, loss->second.count == 1 ? "" : "s"));
    }
  }
  return warnings;
}

}  // namespace hornbeam
