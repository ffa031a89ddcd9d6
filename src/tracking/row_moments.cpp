#include "tracking/row_moments.hpp"

#include "beam/moments.hpp"
#include "core/kinematics.hpp"
#include "tracking/beams.hpp"
#include "tracking/felt_fields.hpp"
#include "tracking/push/boundaries.hpp"
#include "tracking/snapshot_frames.hpp"

namespace hornbeam {

std::optional<MomentRow> moments_of_row(const Simulation& simulation, std::span<const Region> regions,
                                        const Particles& particles, std::size_t beam, double time) {
  Communicator& ranks = *simulation.ranks;
  const Census census = census_of_beam(simulation, particles, particles, beam, time);
  if (census.alive == 0) {
    return std::nullopt;
  }
  const BeamPart part(simulation, particles, beam);
  const BunchView bunch = part.view(time);
  double rotation = 0;  // q Bz / (2 m c), 1/m
  if (simulation.rows.is_canonical) {
    const int leg = leg_of_beam(simulation, particles, beam, time);
    const Vec3Array on_axis{{0.0}, {0.0}, {census.centre.z}};
    rotation = q_over_mc_of(bunch.species) / 2 *
               fields_of_elements(regions, on_axis, {&leg, 1}, time).magnetic.z.front();
  }
  const bool holds_first = ranks.sum_before(bunch.size()) == 0 && bunch.size() > 0;
  const Moments<6> moments(
      bunch.size(), holds_first ? std::optional<std::size_t>(0) : std::nullopt,
      [weight = bunch.weight, per_charge = 1 / census.charge](std::size_t i) {
        return (weight[i] + least_census_weight) * per_charge;
      },
      [r = bunch.position, u = bunch.momentum, centre = census.centre.z, mc2 = bunch.species.rest_energy,
       rotation, projects = simulation.rows.is_projected](std::size_t i) {
        const double flight = projects && u.z[i] != 0 ? (centre - r.z[i]) / u.z[i] : 0;
        const double x = r.x[i] + flight * u.x[i];
        const double y = r.y[i] + flight * u.y[i];
        return std::array{x,      u.x[i] - rotation * y,         y, u.y[i] + rotation * x,
                          r.z[i], mc2 * kinetic_factor(u.get(i))};
      },
      ranks);
  const auto plane = [&](std::size_t k) -> PlaneMoments {
    return {moments.mean(k), moments.sigma(moments[k]), moments.sigma(moments[k + 1]),
            moments.area(moments[k], moments[k + 1]), moments.covariance(moments[k], moments[k + 1])};
  };
  return MomentRow{time, census.momentum.z, moments.mean(5), plane(0), plane(2), plane(4)};
}

}  // namespace hornbeam
