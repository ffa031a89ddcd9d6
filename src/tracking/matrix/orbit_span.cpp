#include "tracking/matrix/orbit_span.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <memory>
#include <set>

#include "beam/statistics.hpp"
#include "core/constants.hpp"
#include "core/kinematics.hpp"
#include "core/units.hpp"
#include "elements/junction.hpp"
#include "hornbeam/core/error.hpp"
#include "tracking/matrix/line_cut.hpp"
#include "tracking/phasing/reference_bunch.hpp"
#include "tracking/phasing/reference_particle.hpp"

namespace hornbeam {
namespace {

/// Of the fastest RF field, s; unlimited without any.
double shortest_period(const std::vector<PlacedElement>& lattice) {
  FieldPoints points;
  FieldSamples samples;
  points.count = 1;
  for (const PlacedElement& placed : lattice) {
    const auto [begin, end] = placed.element->extent();
    if (std::isfinite(end - begin)) {
      points.position.set(0, {0, 0, (begin + end) / 2});
      placed.element->add_field(points, samples);
    }
  }
  return samples.frequency[0] > 0 ? 2 * constants::pi / samples.frequency[0] : unlimited;
}

/// The line's own axes on a leg.
Frame axes_of_leg(const std::vector<PlacedElement>& lattice, int leg) {
  for (const PlacedElement& placed : lattice) {
    if (const Junction* junction = as_junction(*placed.element);
        junction != nullptr && leg != 0 && placed.next_leg == leg) {
      return placed.frame.compose(junction->arc().at(junction->arc().length / 2));
    }
  }
  return {};
}

double energy_of(const Simulation& simulation, const Particle& particle) {
  return simulation.beam.species.rest_energy * kinetic_factor(particle.momentum);
}

/// The centre of a bunch that starts at a place is a little off it. If it is beyond, it is taken back there.
void start_no_later_than(const OrbitPlace& place, const Simulation& simulation,
                         const std::vector<Region>& regions, Particle& centre) {
  constexpr double farthest = 1e-3;  // m
  const Vec3 size = compute_statistics(simulation.beam, *simulation.ranks).sigma_position;
  for (const Gate& gate : place.gates) {
    const Vec3& normal = gate.frame.z_axis;
    const double heading = dot(normal, centre.momentum) / norm(centre.momentum);
    const double beyond = gate.frame.point_to_local(centre.position).z / heading;
    const double length = norm({size.x * normal.x, size.y * normal.y, size.z * normal.z});
    if (covers_leg(gate.leg, centre.leg) && gate.sense * heading >= 0 && beyond > 0 &&
        beyond < std::min(length, farthest)) {
      LineCut(simulation, regions, centre, true).glide_onto(gate.frame, centre);
    }
  }
}

Waypoint start_of_orbit(const Simulation& simulation, const std::optional<OrbitPlace>& from,
                        std::vector<std::string>& warnings) {
  const ReferenceBunch bunch =
      find_reference_bunch(simulation.beam, shortest_period(simulation.lattice), *simulation.ranks);
  if (bunch.count > 1) {
    warnings.push_back(fmt::format("the beam is a train of {} bunches, and the matrix is that of number {}",
                                   bunch.count, bunch.number));
  }
  const std::vector<Region> regions = regions_of(simulation);
  Particle centre = bunch.centre;
  centre.leg = Neighbourhood(regions).leg_at(simulation.start_leg, centre.position);
  const bool moves = energy_of(simulation, centre) >= thermal_energy;
  if (from && moves) {
    start_no_later_than(*from, simulation, regions, centre);
  }
  return {centre, carried_along(axes_of_leg(simulation.lattice, centre.leg), centre.position,
                                moves ? centre.momentum : Vec3{})};
}

/// Follows the orbit to each end of a span in turn. Its places are `from`, and then those that may be `to`.
class SpanSearch {
 public:
  SpanSearch(const Simulation& simulation, const Waypoint& start, std::vector<OrbitPlace> places)
      : simulation_(simulation), places_(std::move(places)), orbit_(simulation, start, places_) {}

  [[nodiscard]] const ReferenceOrbit& orbit() const { return orbit_; }

  OrbitSpan::End find_from() {
    const auto is_there = [&] { return find_visit([](const Visit& visit) { return visit.place == 0; }); };
    if (!orbit_.follow(is_there, unlimited)) {
      refuse_unreached(places_[0].label);
    }
    return end_at(*found_);
  }

  OrbitSpan::End find_to(const OrbitSpan::End& from) {
    next_visit_ = 0;
    bool is_passed = false;
    const auto is_there = [&] {
      return find_visit([&](const Visit& visit) {
        is_passed = is_passed || visit.place == 1;
        return visit.place == 1 && visit.point.path >= from.point.path - same_place;
      });
    };
    if (orbit_.follow(is_there, unlimited)) {
      return end_at(*found_);
    }
    if (is_passed) {
      throw InputError(
          {}, fmt::format("the reference particle passes {} before {}", places_[1].label, from.label),
          "Name the two places in the order in which the beam meets them.");
    }
    refuse_unreached(places_[1].label);
  }

  /// The second place is the stop in z or s, and the screens follow.
  OrbitSpan::End find_last_output(const OrbitSpan::End& from) {
    next_visit_ = 0;
    std::set<std::size_t> screens_seen;
    std::optional<Visit> last;
    std::optional<Visit> stop;
    const auto note = [&](const Visit& visit) {
      const bool is_in_run = !stop || visit.point.path <= stop->point.path + same_place;
      if (visit.place == 1 && !stop) {
        stop = visit;
      } else if (visit.place > 1 && is_in_run && screens_seen.insert(visit.place).second &&
                 visit.point.path > from.point.path + same_place) {
        last = visit;
      }
      return false;
    };
    const auto is_done = [&] {
      find_visit(note);
      return stop || (last && screens_seen.size() == simulation_.screens.size());
    };
    const bool has_stopped = orbit_.follow(is_done, stop_time());
    if (!has_stopped && (orbit_.is_lost() || !last)) {
      refuse_unreached(simulation_.screens.empty() ? "the stop" : "the last screen or the stop");
    }
    OrbitSpan::End end =
        last ? end_at(*last) : OrbitSpan::End{"the stop", stop ? stop->point : orbit_.here()};
    if (end.point.particle.time > stop_time() || end.point.path <= from.point.path + same_place) {
      throw InputError({}, fmt::format("the run stops no later than at {}", from.label),
                       "Name the place at which the matrix is to end.");
    }
    return end;
  }

 private:
  using Visit = ReferenceOrbit::Visit;

  /// Looks at each visit once.
  template <class Test>
  bool find_visit(const Test& is_wanted) {
    while (next_visit_ < orbit_.visits().size()) {
      if (const Visit& visit = orbit_.visits()[next_visit_++]; is_wanted(visit)) {
        found_ = visit;
        return true;
      }
    }
    return false;
  }

  [[nodiscard]] double stop_time() const {
    const bool ends_with_snapshot =
        simulation_.stop.after_output && simulation_.screens.empty() && !simulation_.snapshot_times.empty();
    return std::min(simulation_.stop.time.value_or(unlimited),
                    ends_with_snapshot ? simulation_.snapshot_times.back() : unlimited);
  }

  [[nodiscard]] OrbitSpan::End end_at(const Visit& visit) const {
    return {places_[visit.place].label, visit.point};
  }

  [[noreturn]] void refuse_unreached(const std::string& label) const {
    const Vec3& start = orbit_.start().particle.position;
    throw InputError(
        {}, fmt::format("the reference particle never reaches {}: it {}", label, orbit_.fate()),
        fmt::format("Name a place on its way, which starts at ({:.6g}, {:.6g}, {:.6g}) m, or check "
                    "the elements' openings, fields and phases.",
                    start.x, start.y, start.z));
  }

  const Simulation& simulation_;
  std::vector<OrbitPlace> places_;
  ReferenceOrbit orbit_;
  std::size_t next_visit_ = 0;
  std::optional<Visit> found_;
};

void refuse_rest(const Simulation& simulation, const OrbitSpan::End& end) {
  if (const double energy = energy_of(simulation, end.point.particle); energy < thermal_energy) {
    throw InputError(
        {},
        fmt::format("the reference particle is all but at rest at {}, with {}, so slopes and "
                    "relative momenta mean nothing there",
                    end.label, format_quantity(energy, dimension::energy)),
        fmt::format("Name a place at which it has {} or more. For a beam from a cathode, take the "
                    "matrix from a position or screen behind the gun, as with --from 0.2m.",
                    format_quantity(thermal_energy, dimension::energy)));
  }
}

}  // namespace

OrbitPlace place_of(const Screen& screen) {
  return {fmt::format("the screen '{}'", screen.name), {{screen.frame, screen.leg}}};
}

OrbitSpan find_span(const Simulation& simulation, const std::optional<OrbitPlace>& from,
                    const std::optional<OrbitPlace>& to) {
  std::vector<OrbitPlace> places{from.value_or(OrbitPlace{}), to.value_or(OrbitPlace{})};
  if (!to) {
    if (simulation.stop.z) {
      places[1].gates.push_back({{.origin = {0, 0, *simulation.stop.z}}, every_leg});
    }
    if (const auto& s = simulation.stop.s) {
      for (const auto& [leg, frame] : simulation.path_frames) {
        places[1].gates.push_back({frame.compose({.origin = {0, 0, *s}}), leg});
      }
      if (!simulation.path_frames.contains(0)) {
        places[1].gates.push_back({{.origin = {0, 0, *s}}, 0});
      }
    }
    for (const Screen& screen : simulation.screens) {
      places.push_back(place_of(screen));
    }
  }
  OrbitSpan span;
  span.start = start_of_orbit(simulation, from, span.warnings);
  const auto search = std::make_unique<SpanSearch>(simulation, span.start, std::move(places));
  span.from = from ? search->find_from() : OrbitSpan::End{"the beam's start", span.start};
  refuse_rest(simulation, span.from);
  span.to = to ? search->find_to(span.from) : search->find_last_output(span.from);
  refuse_rest(simulation, span.to);
  for (const auto& [map, path] : search->orbit().strays()) {
    if (path <= span.to.point.path) {
      span.warnings.push_back(fmt::format(
          "the reference particle gets beyond the side of the map '{}', and feels none of its field there",
          map->name));
    }
  }
  return span;
}

}  // namespace hornbeam
