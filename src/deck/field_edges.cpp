#include "deck/field_edges.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <span>

#include "core/constants.hpp"
#include "core/units.hpp"
#include "deck/map_cache.hpp"
#include "elements/continued_field.hpp"
#include "io/maps/astra_grid.hpp"
#include "tracking/push/beamline.hpp"

namespace hornbeam {
namespace {

/// Faces that are closer than this meet, m.
constexpr double face_rounding = 1e-6;

bool is_field_map(const PlacedElement& placed) { return placed.type == "field_map"; }

Vec3 axis_point(const PlacedElement& placed, double z) { return placed.frame.point_to_parent({0, 0, z}); }

/// 0 if it is left out.
double number_in(const Value& item, std::string_view key, const Dimension& unit) {
  return item.node.find(key) == nullptr ? 0 : item[key].quantity({unit}).value;
}

/// The largest magnitudes of an element's fields over a range of its axis.
struct AxisAmplitudes {
  double electric = 0;
  double along = 0;  ///< Ez alone
  double magnetic = 0;
};

/// At times that are spread over any period, since a map's frequency may be in its file.
FieldPoints at_many_times(const Vec3& point) {
  FieldPoints points{.count = 16};
  for (std::size_t i = 0; i < points.count; ++i) {
    points.position.set(i, point);
    points.time[i] = 1e-6 * std::sqrt(2 + 1.1 * static_cast<double>(i));
  }
  return points;
}

AxisAmplitudes amplitudes_over(const Element& element, const Extent& range, int places) {
  AxisAmplitudes largest;
  FieldSamples field;
  for (int place = 0; place < places; ++place) {
    const FieldPoints points =
        at_many_times({0, 0, std::lerp(range.begin, range.end, (place + 0.5) / places)});
    field.clear(points.count);
    element.add_field(points, field);
    for (std::size_t i = 0; i < points.count; ++i) {
      raise_to(largest.electric, norm(field.electric.get(i)));
      raise_to(largest.along, std::abs(field.electric.z[i]));
      raise_to(largest.magnetic, norm(field.magnetic.get(i)));
    }
  }
  return largest;
}

/// Whether another field of the same kind leads from the cathode up to that face.
bool is_joined_at(const std::vector<PlacedElement>& lattice, const PlacedElement& placed, const Vec3& face,
                  bool electric) {
  return std::ranges::any_of(lattice, [&](const PlacedElement& other) {
    const Extent& extent = other.element->extent();
    const double top = other.frame.z_axis.z > 0 ? extent.end : extent.begin;
    if (&other == &placed || !(std::abs(other.frame.point_to_local(face).z - top) < face_rounding)) {
      return false;
    }
    const AxisAmplitudes field = amplitudes_over(*other.element, {top, top}, 1);
    return (electric ? field.electric : field.magnetic) > 0;
  });
}

/// For a face that is too far from the cathode to be continued there.
void warn_of_gap(const PlacedElement& placed, double face, Simulation& simulation) {
  const Vec3 point = axis_point(placed, face);
  const Vec3 below{point.x, point.y, simulation.cathode->z + table_end_margin};
  const auto reaches_cathode = [&](const PlacedElement& other) {
    const double z = other.frame.point_to_local(below).z;
    return other.leg <= 0 && other.element->extent().holds(z) &&
           amplitudes_over(*other.element, {z, z}, 1).electric > 0;
  };
  if (amplitudes_over(*placed.element, {face, face}, 1).along > 0 &&
      std::ranges::none_of(simulation.lattice, reaches_cathode)) {
    simulation.warnings.push_back(fmt::format(
        "the field of '{}' begins {} in front of the cathode, so particles are born in no field. Move it to "
        "the "
        "cathode, or misalign it with 'offset'. If the gap is meant, give the cathode 'close_gaps: false'",
        placed.name, format_quantity(point.z - simulation.cathode->z, dimension::length)));
  }
}

/// By how much the Ez of the whole line jumps at that z of an element's axis, V/m.
double jump_of_ez(Neighbourhood& neighbourhood, const PlacedElement& placed, double z) {
  LatticeField sum;
  std::array<FieldSamples, 2> sides;
  std::size_t count = 0;
  for (std::size_t side = 0; side < 2; ++side) {
    const FieldPoints points =
        at_many_times(axis_point(placed, z + (side == 0 ? -face_rounding : face_rounding)));
    const Box box = box_around(points.position, count = points.count);
    sum.evaluate(neighbourhood.touching(box, std::max(placed.leg, 0)), points, sides.at(side));
  }
  double jump = 0;
  for (std::size_t i = 0; i < count; ++i) {
    raise_to(jump, std::abs(dot(placed.frame.z_axis, sides[1].electric.get(i) - sides[0].electric.get(i))));
  }
  return jump;
}

void note_cut_ez(const PlacedElement& map, Neighbourhood& neighbourhood, double first_z,
                 std::vector<std::string>& notices) {
  constexpr double least_share = 0.01;
  const Extent& extent = map.element->extent();
  const double peak = amplitudes_over(*map.element, extent, 64).along;
  for (const double z : {extent.begin, extent.end}) {
    const double at = axis_point(map, z).z;
    const double own = amplitudes_over(*map.element, {z, z}, 1).along;
    if (own > least_share * peak && (map.leg != 0 || at > first_z + table_end_margin) &&
        jump_of_ez(neighbourhood, map, z) > least_share * peak) {
      notices.push_back(fmt::format(
          "{}: Ez is cut off at z = {:.6g} m, at about {:.0f} % of its peak. That is taken for a grid or "
          "wall, which "
          "does not focus. Write 'edges: open' if the real field goes on there, or else 'edges: closed'",
          map.name, at, std::min(100.0, 100 * own / peak)));
    }
  }
}

/// The tracker notices only those that cross a map's outline.
void warn_of_starts_beside(const PlacedElement& map, Simulation& simulation) {
  const Outline outline = map.element->outline();
  if (map.leg > 0 || (std::isinf(outline.radius) && std::isinf(outline.x.end))) {
    return;
  }
  std::size_t inside = 0;
  std::size_t beside = 0;
  for (std::size_t i = 0; i < simulation.beam.size(); ++i) {
    const Vec3 local = map.frame.point_to_local(simulation.beam.position.get(i));
    if (local.z > map.element->extent().begin && local.z < map.element->extent().end) {
      ++(outline.holds(local) ? inside : beside);
    }
  }
  inside = simulation.ranks->sum(inside);
  beside = simulation.ranks->sum(beside);
  if (inside > 0 && beside > 0) {
    simulation.warnings.push_back(
        fmt::format("{} of the particles start beside the map '{}', and feel no field there. Use a wider map",
                    beside, map.name));
  }
}

/// A field that has only some of its three files has probably lost the others in copying.
void warn_of_missing_components(const Node& item, const PlacedElement& map, Simulation& simulation) {
  if (!names_astra_grid(item)) {
    return;
  }
  const auto names = astra_grid_names(item.find("file")->text);
  const auto is_there = [](const std::filesystem::path& name) { return exists(name); };
  for (std::size_t k = 0; k < names.size(); ++k) {
    if (!is_there(names[k]) && std::ranges::any_of(std::span(names).subspan(k / 3 * 3, 3), is_there)) {
      simulation.warnings.push_back(fmt::format("the map '{}' has no file {}, so that component is zero",
                                                map.name, names[k].filename().string()));
    }
  }
}

}  // namespace

void close_gaps_to_cathode(const Value& lattice, Description& description) {
  constexpr double least_cosine = 0.9;
  constexpr double widest_beam = 1;  // m from the axis
  const std::optional<Cathode>& cathode = description.simulation.cathode;
  if (!cathode || !cathode->close_gaps) {
    return;
  }
  const std::vector<Value> items = lattice.items();
  std::vector<PlacedElement>& elements = description.simulation.lattice;
  for (std::size_t i = 0; i < elements.size(); ++i) {
    PlacedElement& placed = elements[i];
    const Vec3& axis = placed.frame.z_axis;
    const Extent body = placed.element->body();
    Extent extent = placed.element->extent();
    double& face = axis.z > 0 ? extent.begin : extent.end;
    if (placed.leg > 0 || std::abs(axis.z) < least_cosine || !std::isfinite(face) ||
        face != (axis.z > 0 ? body.begin : body.end)) {
      continue;
    }
    const Vec3 point = axis_point(placed, face);
    const double gap = point.z - cathode->z;
    const double widest_gap = gap + widest_beam * std::hypot(axis.x, axis.y);
    const double shift =
        items[i].node.find("offset") == nullptr ? 0 : number_in(items[i]["offset"], "z", dimension::length);
    const double misfit = std::min(std::abs(gap), std::abs(gap - shift));
    const double slack = std::min(1e-3, (body.end - body.begin) / 50);
    if (!(widest_gap > 0)) {
      continue;
    }
    if (gap > 0 && !(misfit < 0.999 * slack)) {
      if (gap < (body.end - body.begin) / 4) {
        warn_of_gap(placed, face, description.simulation);
      }
      continue;
    }
    // A magnet with a hard edge may stand just clear of the cathode on purpose.
    const AxisAmplitudes field = amplitudes_over(*placed.element, {face, face}, 1);
    const bool belongs = field.electric > 0 ||
                         (field.magnetic > 0 && (is_field_map(placed) || gap < 0 || misfit < face_rounding));
    if (!belongs || (gap > face_rounding && is_joined_at(elements, placed, point, field.electric > 0))) {
      continue;
    }
    face -= (widest_gap + face_rounding) / axis.z;
    placed.element = continued_over(extent, placed.element);
    if (gap > face_rounding) {
      description.notices.push_back(fmt::format(
          "{}: its field begins {} in front of the cathode, and is continued to there. To keep the gap, "
          "give the cathode 'close_gaps: false'",
          placed.name, format_quantity(gap, dimension::length)));
    }
  }
}

void note_field_edges(const Value& lattice, Description& description) {
  Simulation& simulation = description.simulation;
  if (std::ranges::none_of(simulation.lattice, is_field_map)) {
    return;
  }
  const std::vector<double>& z = simulation.beam.position.z;
  const double first_z = simulation.ranks->min(z.empty() ? HUGE_VAL : std::ranges::min(z));
  const std::vector<Region> regions = regions_of(simulation);
  Neighbourhood neighbourhood(regions);
  for (std::size_t i = 0; i < simulation.lattice.size(); ++i) {
    const PlacedElement& placed = simulation.lattice[i];
    if (!is_field_map(placed)) {
      continue;
    }
    warn_of_starts_beside(placed, simulation);
    warn_of_missing_components(lattice.node.children[i], placed, simulation);
    if (lattice.node.children[i].find("edges") == nullptr) {
      note_cut_ez(placed, neighbourhood, first_z, description.notices);
    }
  }
}

}  // namespace hornbeam
