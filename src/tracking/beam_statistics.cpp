#include "tracking/beam_statistics.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

#include "core/constants.hpp"
#include "elements/junction.hpp"
#include "tracking/push/beamline.hpp"

namespace hornbeam {
namespace {

/// A bunch does not say which leg it is on, so take the one whose straight part is nearest.
int nearest_leg(const Simulation& simulation, const Vec3& point) {
  std::map<int, double> distances;
  for (const PlacedElement& placed : simulation.lattice) {
    if (const Junction* junction = as_junction(*placed.element)) {
      for (const auto& [leg, side] : {std::pair{placed.leg, -1.0}, {placed.next_leg, 1.0}}) {
        const Arc& arc = junction->arc();
        const Vec3 local = placed.frame.compose(arc.at(side * arc.length / 2)).point_to_local(point);
        distances[leg] = std::max(distances[leg], norm({local.x, local.y, std::min(side * local.z, 0.0)}));
      }
    }
  }
  const auto nearest =
      std::ranges::min_element(distances, {}, [](const auto& entry) { return entry.second; });
  return nearest == distances.end() ? 0 : nearest->first;
}

/// An element with a magnetic field along its own axis, placed in the bunch's coordinates.
struct AxialMagnet {
  const Element* element = nullptr;
  Frame frame;
  Extent extent;  ///< where the particles have its canonical momentum
};

bool has_axial_field(const Element& element, const Extent& depth, double time) {
  const double begin = std::max(depth.begin, element.extent().begin);
  const double end = std::min(depth.end, element.extent().end);
  if (!(begin <= end)) {
    return false;
  }
  FieldPoints points{.count = batch_size};
  points.time.fill(time);
  for (std::size_t i = 0; i < batch_size; ++i) {
    points.position.z[i] = std::lerp(begin, end, static_cast<double>(i) / (batch_size - 1));
  }
  FieldSamples samples;
  element.add_field(points, samples);
  return std::ranges::any_of(samples.magnetic.z, [](double field) { return field != 0; });
}

std::vector<AxialMagnet> magnets_at(const BunchView& bunch, const Simulation& simulation, const Frame& frame,
                                    int leg) {
  std::vector<AxialMagnet> magnets;
  if (simulation.lattice.empty() || bunch.size() == 0) {
    return magnets;
  }
  const Box box = box_around(bunch.position, bunch.size());
  for (const PlacedElement& placed : simulation.lattice) {
    const Frame& own = placed.frame;
    const Frame seen{frame.point_to_local(own.origin), frame.vector_to_local(own.x_axis),
                     frame.vector_to_local(own.y_axis), frame.vector_to_local(own.z_axis)};
    if (covers_leg(placed.leg, leg) &&
        has_axial_field(*placed.element, depth_in(seen, box), bunch.time.front())) {
      const auto [begin, end] = placed.element->extent();
      const double margin = placed.type == "field_map" ? table_end_margin : 0;
      magnets.push_back({placed.element.get(), seen, {begin - margin, end - margin}});
    }
  }
  return magnets;
}

/// Adds q A / (m c) to the transverse momenta. One belongs to one thread.
///
/// Around an axis, A is r / 2 times the mean of Bz over the disc of radius r. To third order in r, that mean
/// is the value at r / sqrt(2).
class PotentialSum {
 public:
  PotentialSum(const BunchView& bunch, std::span<double> along_x, std::span<double> along_y)
      : bunch_(bunch), along_x_(along_x), along_y_(along_y) {}

  void add(const AxialMagnet& magnet, std::size_t first, std::size_t end) {
    constexpr double shrink = 1 / std::numbers::sqrt2;
    std::size_t count = 0;
    for (std::size_t i = first; i < end; ++i) {
      const Vec3 local = magnet.frame.point_to_local(bunch_.position.get(i));
      if (magnet.extent.holds(local.z)) {
        points_.position.set(count, {shrink * local.x, shrink * local.y, local.z});
        points_.time[count] = bunch_.time[i];
        particle_of_[count++] = i;
      }
    }
    if (count == 0) {
      return;
    }
    points_.count = count;
    samples_.clear(count);
    magnet.element->add_field(points_, samples_);
    const double scale =
        shrink * bunch_.species.charge * constants::speed_of_light / bunch_.species.rest_energy;
    for (std::size_t lane = 0; lane < count; ++lane) {
      const Vec3 around{-points_.position.y[lane], points_.position.x[lane], 0};
      const Vec3 potential = scale * samples_.magnetic.z[lane] * magnet.frame.vector_to_parent(around);
      along_x_[particle_of_[lane]] += potential.x;
      along_y_[particle_of_[lane]] += potential.y;
    }
  }

 private:
  FieldPoints points_;
  FieldSamples samples_;
  std::array<std::size_t, batch_size> particle_of_{};
  const BunchView& bunch_;
  std::span<double> along_x_;
  std::span<double> along_y_;
};

std::optional<CanonicalMomenta> canonical_momenta_on(int leg, const BunchView& bunch,
                                                     const Simulation& simulation, const Frame& frame,
                                                     Communicator& ranks) {
  const std::vector<AxialMagnet> magnets = magnets_at(bunch, simulation, frame, leg);
  if (!ranks.any(!magnets.empty())) {
    return std::nullopt;
  }
  CanonicalMomenta momenta{{bunch.momentum.x.begin(), bunch.momentum.x.end()},
                           {bunch.momentum.y.begin(), bunch.momentum.y.end()}};
#pragma omp parallel if (bunch.size() > 4096)
  {
    PotentialSum sum(bunch, momenta.x, momenta.y);
#pragma omp for schedule(static)
    for (std::size_t first = 0; first < bunch.size(); first += batch_size) {
      for (const AxialMagnet& magnet : magnets) {
        sum.add(magnet, first, std::min(first + batch_size, bunch.size()));
      }
    }
  }
  return momenta;
}

/// `frame` holds the bunch's coordinates.
Statistics statistics_in(const BunchView& bunch, const Simulation& simulation, const Frame& frame,
                         std::optional<int> leg = {}) {
  Communicator& ranks = *simulation.ranks;
  Statistics statistics = compute_statistics(bunch, ranks);
  if (statistics.n_alive == 0) {
    return statistics;
  }
  leg = leg ? leg : nearest_leg(simulation, frame.point_to_parent(statistics.mean_position));
  if (const auto momenta = canonical_momenta_on(*leg, bunch, simulation, frame, ranks)) {
    set_canonical_emittances(bunch, *momenta, ranks, statistics);
  }
  return statistics;
}

}  // namespace

std::optional<CanonicalMomenta> canonical_momenta(const BunchView& few, const Simulation& simulation,
                                                  const Frame& frame, const Vec3& centre) {
  return canonical_momenta_on(nearest_leg(simulation, centre), few, simulation, frame, single_rank());
}

void set_canonical_emittances(const BunchView& bunch, const CanonicalMomenta& momenta, Communicator& ranks,
                              Statistics& statistics) {
  statistics.norm_emit_canonical_x = compute_emittance(bunch, bunch.position.x, momenta.x, ranks);
  statistics.norm_emit_canonical_y = compute_emittance(bunch, bunch.position.y, momenta.y, ranks);
}

Statistics compute_statistics(const BunchView& bunch, const Simulation& simulation, const Frame& frame) {
  return statistics_in(bunch, simulation, frame);
}

Statistics compute_statistics(const BunchView& bunch, const Simulation& simulation, const Screen& screen) {
  // The crossings have the screen's label as their z.
  return statistics_in(bunch, simulation, screen.recording_frame(),
                       screen.leg == every_leg ? std::nullopt : std::optional(screen.leg));
}

}  // namespace hornbeam
