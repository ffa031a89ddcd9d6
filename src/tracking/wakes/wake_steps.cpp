#include "tracking/wakes/wake_steps.hpp"

#include <algorithm>
#include <cmath>

#include "core/kinematics.hpp"
#include "space_charge/beam_frame.hpp"
#include "tracking/collective/separate_bunches.hpp"
#include "tracking/push/boundaries.hpp"
#include "tracking/trial_particles.hpp"

namespace hornbeam {
namespace {

// The limits of a push at the default accuracy. The errors go as their squares.
constexpr double overrun_of_a_wake = 2e-3;  // m, and no push need be shorter
constexpr double deformation_in_wake = 0.1;
constexpr double phase_of_wake_focusing = 0.1;  // rad
constexpr double loss_in_wake = 0.01;           // of the momentum
/// How far the flight may be from a drift's.
constexpr double departure_from_drift = 0.01;

/// How far a particle may fly before it comes to an end of the wake, m, and whether it is in it till then.
std::pair<double, bool> way_to_end(const WakeSite& site, const Particle& particle, double overrun) {
  const auto [x, y, z] = site.coordinates_of(particle.position);
  const auto [begin, end] = site.extent();
  if (!site.is_on(particle.leg)) {
    return {std::hypot(x, y, z - std::clamp(z, begin, end)), false};
  }
  const bool forward = dot(site.axes_at(z).z_axis, particle.momentum) >= 0;
  const double to_entrance = forward ? begin - z : z - end;
  const double to_exit = forward ? end - z : z - begin;
  if (to_exit < 0) {
    return {unlimited, false};
  }
  return to_entrance > overrun ? std::pair{to_entrance, false} : std::pair{to_exit, true};
}

/// The flight in which the wake itself would change the bunch too much, m. `length` is the bunch's.
double way_of_feedback(const Simulation& simulation, const WakeSite& site, double charge, double length,
                       const Particle& witness) {
  const Species& species = simulation.species_of(witness.id);
  const double per_wake =
      std::abs(species.charge) * charge /
      (species.rest_energy * lorentz_factor(witness.momentum) * (site.extent().end - site.extent().begin));
  double way = unlimited;
  for (const WakeTerm& term : site.terms()) {
    const double integral = std::max(std::abs(term.function.integral(1, length)),
                                     std::abs(term.function.integral(1, length / 4)));
    if (term.second == WakeFactor::one) {
      way = std::min(way, loss_in_wake * length / (per_wake * integral));
    } else if (term.first != WakeFactor::one) {
      way = std::min(way, phase_of_wake_focusing / std::sqrt(2 * per_wake * integral));
    }
  }
  return way / simulation.stepping.refinement();
}

/// The largest of the ratios to their limits, for the flight of the particles `inside` a wake up to `until`.
double excess_of_flight(const WakeSite& site, const Pusher& pusher, const PushQuality& quality,
                        const std::vector<Particle>& inside, double time, double until, double refinement) {
  constexpr double look = 0.38;  // of the flight; no periodic motion keeps time with it
  constexpr double nudge = 1e-6;
  std::vector<Particle> between = inside;
  pusher.push(between, std::lerp(time, until, look), quality);
  std::vector<Particle> ahead = between;
  pusher.push(ahead, until, quality);
  double bow = 0;
  double offset = 1e-9;  // m
  for (std::size_t i = 0; i < inside.size(); ++i) {
    const Vec3 first = site.coordinates_of(inside[i].position);
    const Vec3 middle = site.coordinates_of(between[i].position);
    const Vec3 last = site.coordinates_of(ahead[i].position);
    const Vec3 miss = middle - (first + look * (last - first));
    bow += std::hypot(miss.x, miss.y);
    offset += std::hypot(middle.x, middle.y);
  }
  const Frame axes = space_charge::axes_along(inside.front().momentum);
  const double size = nudge * lorentz_factor(inside.front().momentum);
  std::vector<Particle> nudged(3, inside.front());
  nudged[1].momentum += size * axes.x_axis;
  nudged[2].momentum += size * axes.y_axis;
  pusher.push(nudged, until, quality);
  const double response = std::max(norm((nudged[1].momentum - nudged[0].momentum) / size - axes.x_axis),
                                   norm((nudged[2].momentum - nudged[0].momentum) / size - axes.y_axis));
  return refinement * std::max({deformation(inside, ahead) / deformation_in_wake,
                                std::sqrt(4 * bow / offset / departure_from_drift),
                                response / (2 * departure_from_drift)});
}

}  // namespace

double end_of_push_in_wakes(const Simulation& simulation, std::span<const WakeSite> sites,
                            const Pusher& pusher, const PushQuality& quality,
                            const std::vector<Particle>& trial, double charge, double time, double until) {
  const double refinement = simulation.stepping.refinement();
  const double overrun = overrun_of_a_wake / refinement;
  const double shortest = overrun / constants::c;
  double duration = until - time;
  for (const WakeSite& site : sites) {
    std::vector<Particle> inside;
    Extent span{unlimited, -unlimited};
    for (const Particle& particle : trial) {
      const auto [way, is_inside] = way_to_end(site, particle, overrun);
      const double speed = std::min(constants::c, 2 * speed_of(particle.momentum) + constants::c / 100);
      duration = std::min(duration, (way + overrun) / speed);
      if (is_inside) {
        inside.push_back(particle);
        const double place = site.coordinates_of(particle.position).z;
        span = {std::min(span.begin, place), std::max(span.end, place)};
      }
    }
    if (inside.empty()) {
      continue;
    }
    const double length = std::clamp(span.end - span.begin, 1e-6, short_range);
    const Particle& weakest = *std::ranges::min_element(inside, {}, [&](const Particle& particle) {
      return lorentz_factor(particle.momentum) / std::abs(q_over_mc_of(simulation.species_of(particle.id)));
    });
    const double feedback = way_of_feedback(simulation, site, charge, length, weakest);
    duration = std::min(duration, std::max(shortest, feedback / constants::c));
    while (duration > shortest) {
      const double excess =
          excess_of_flight(site, pusher, quality, inside, time, time + duration, refinement);
      if (!(excess > 1)) {
        break;
      }
      duration = std::max(shortest, duration * std::clamp(0.9 / excess, 0.25, 0.8));
    }
  }
  return duration < until - time - shortest ? std::max(time + duration, std::nextafter(time, until)) : until;
}

}  // namespace hornbeam
