#include "tracking/wakes/wake_kicks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <unordered_map>

#include "beam/species.hpp"
#include "core/box.hpp"
#include "core/kinematics.hpp"
#include "core/parallel/blocks.hpp"
#include "tracking/push/boundaries.hpp"
#include "tracking/push/spin.hpp"
#include "tracking/wakes/wake_voltage.hpp"

namespace hornbeam {
namespace {

/// A wake's kick goes as 1 / beta, but none is meant for a particle slower than this.
constexpr double least_beta_in_wake = 0.1;

/// What the wakes add to a particle, in the laboratory.
struct WakeKick {
  Vec3 momentum;  ///< gamma beta
  Vec3 position;  ///< m
};

/// The kicks of one wake in one push.
class SiteKicks {
 public:
  SiteKicks(const Simulation& simulation, const WakeSite& site, const Particles& start, const Orbits& end,
            double from, double until)
      : simulation_(simulation), site_(site), start_(start), end_(end), from_(from), until_(until) {}

  [[nodiscard]] bool is_passed_by(std::size_t i) const {
    return is_on_leg(i) && site_.passage(start_.position.get(i), end_.position.get(i)).share > 0;
  }

  void solve(std::span<const SeparateBunch> before, std::span<const SeparateBunch> after,
             std::vector<Caution>& cautions) {
    const auto solve_for = [&](std::span<const SeparateBunch> bunches, const Orbits& orbits,
                               Vec3Array& voltages) {
      voltages.resize(start_.size());
      for (const SeparateBunch& bunch : bunches) {
        const auto passes = [&](std::uint32_t i) { return is_passed_by(i); };
        if (simulation_.ranks->any(std::ranges::any_of(bunch.members, passes))) {
          find_wake_voltages(simulation_, site_, bunch, start_, orbits, voltages, cautions);
        }
      }
    };
    solve_for(before, start_, first_);
    solve_for(after, end_, last_);
  }

  /// On the particle's way from the start to where it is at `time`.
  [[nodiscard]] WakeKick kick_of(std::size_t i, const Vec3& position, const Vec3& momentum,
                                 double time) const {
    const Vec3 origin = start_.position.get(i);
    const auto [share, moment] = site_.passage(origin, position);
    if (share == 0 || !is_on_leg(i)) {
      return {};
    }
    const double since = (1 - moment) * (time - start_.time[i]);
    // One that appears or is lost in the push is in the bunch at one end only.
    const double late = start_.time[i] > from_ ? 1
                        : end_.lost[i] != 0    ? 0
                                               : (time - since - from_) / (until_ - from_);
    const Vec3 voltage = (1 - late) * first_.get(i) + late * last_.get(i);
    const Frame axes = site_.axes_at(site_.coordinates_of(origin + moment * (position - origin)).z);
    const Vec3 meanwhile = momentum + (1 - moment) / 2 * (start_.momentum.get(i) - momentum);
    const double inverse_gamma = 1 / lorentz_factor(meanwhile);
    const Vec3 beta = inverse_gamma * meanwhile;
    const Vec3 kick = share * q_over_mc_of(simulation_.species_of(start_.id[i])) /
                      (constants::c * std::max(norm(beta), least_beta_in_wake)) *
                      axes.vector_to_parent(voltage);
    return {kick, constants::c * since * inverse_gamma * (kick - dot(beta, kick) * beta)};
  }

 private:
  [[nodiscard]] bool is_on_leg(std::size_t i) const {
    return site_.is_on(start_.leg[i]) || site_.is_on(end_.leg[i]);
  }

  const Simulation& simulation_;
  const WakeSite& site_;
  const Particles& start_;
  const Orbits& end_;
  double from_;
  double until_;
  Vec3Array first_;  ///< the voltages at the start of the push
  Vec3Array last_;
};

/// False only if no particle within `box` can be in the wake.
bool may_reach(const WakeSite& site, const Box& box) {
  const double place = site.coordinates_of((box.low + box.high) / 2).z;
  const double radius = norm(box.high - box.low);  // twice over, for the inside of a bend
  return site.extent().overlaps({place - radius, place + radius});
}

WakeKick sum_of_kicks(std::span<const SiteKicks> sites, std::size_t i, const ParticleRow& row) {
  WakeKick sum;
  for (const SiteKicks& site : sites) {
    const WakeKick kick = site.kick_of(i, row.position, row.momentum, row.time);
    sum = {sum.momentum + kick.momentum, sum.position + kick.position};
  }
  return sum;
}

/// One for each beam.
std::vector<double> anomalies_of_beams(const Simulation& simulation) {
  std::vector<double> anomalies(simulation.beam_count());
  for (std::size_t beam = 0; beam < anomalies.size(); ++beam) {
    anomalies[beam] = anomaly_of(simulation.beam_at(beam).species).value_or(0);
  }
  return anomalies;
}

/// Near the speed of light, electric and magnetic kicks turn a spin alike.
Vec3 spin_after_wake(const Vec3& spin, double anomaly, const Vec3& momentum, const Vec3& kick) {
  return turned_by(spin, precession(anomaly, momentum, kick, {}));
}

void kick_events(const Simulation& simulation, std::span<const SiteKicks> sites, const Particles& start,
                 std::span<const double> anomalies, PushEvents& events) {
  if (events.crossings.empty() && events.absorptions.empty()) {
    return;
  }
  std::unordered_map<std::int64_t, std::size_t> index_of(start.size());
  for (std::size_t i = 0; i < start.size(); ++i) {
    index_of.emplace(start.id[i], i);
  }
  for (Absorption& absorption : events.absorptions) {
    auto& row = absorption.particle;
    row.momentum += sum_of_kicks(sites, index_of.at(row.id), row).momentum;
  }
  for (std::size_t k = 0; k < events.crossings.size(); ++k) {
    ScreenCrossing& crossing = events.crossings[k];
    auto& row = crossing.particle;
    const Frame frame = simulation.screens[crossing.screen].recording_frame();
    const WakeKick kick =
        sum_of_kicks(sites, index_of.at(row.id),
                     {frame.point_to_parent(row.position), frame.vector_to_parent(row.momentum), row.time});
    if (start.has_spin) {
      events.crossing_spins[k] =
          spin_after_wake(events.crossing_spins[k], anomalies[simulation.beam_of(row.id)], row.momentum,
                          frame.vector_to_local(kick.momentum));
    }
    row.momentum += frame.vector_to_local(kick.momentum);
    const Vec3 shift = frame.vector_to_local(kick.position);
    const Vec3 velocity = velocity_of(row.momentum);
    const double delay = velocity.z != 0 ? -shift.z / velocity.z : 0;
    row.position += {shift.x + delay * velocity.x, shift.y + delay * velocity.y, 0};
    row.time += delay;
  }
}

void check_train(const WakeSite& site, std::size_t bunches, std::vector<Caution>& cautions) {
  if (bunches > 1) {
    cautions.push_back(
        {"the bunches do not feel each other's wakes",
         fmt::format("in '{}' {} are under way that are over {:g} cm apart, and wakes are of short range",
                     site.name(), bunches, 100 * short_range)});
  }
}

}  // namespace

std::vector<WakeSite> wake_sites_of(const Simulation& simulation) {
  std::vector<WakeSite> sites;
  for (const PlacedElement& placed : simulation.lattice) {
    if (placed.wake) {
      sites.emplace_back(placed);
    }
  }
  return sites;
}

bool add_wake_kicks(const Simulation& simulation, std::span<const WakeSite> sites, const Particles& start,
                    double from, double until, Orbits& end, PushEvents& events,
                    std::vector<Caution>& cautions) {
  Communicator& ranks = *simulation.ranks;
  const std::size_t count = start.count_by(until);
  const Box box = ranks.combine(box_around(start.position, count).joined(box_around(end.position, count)),
                                [](Box& into, const Box& more) { into = into.joined(more); });
  std::vector<SiteKicks> passed;
  std::vector<SeparateBunch> before;
  std::vector<SeparateBunch> after;
  for (const WakeSite& site : sites) {
    SiteKicks kicks(simulation, site, start, end, from, until);
    std::size_t i = may_reach(site, box) ? 0 : count;
    while (i < count && !kicks.is_passed_by(i)) {
      ++i;
    }
    if (!ranks.any(i < count)) {
      continue;
    }
    if (passed.empty()) {
      before = separate_bunches(start, start.weight, start.count_by(from), ranks);
      after = separate_bunches(end, start.weight, count, ranks);
    }
    kicks.solve(before, after, cautions);
    check_train(site,
                static_cast<std::size_t>(std::ranges::count_if(after, &SeparateBunch::has_line_density)),
                cautions);
    passed.push_back(std::move(kicks));
  }
  if (passed.empty()) {
    return false;
  }
  const std::vector<double> anomalies = anomalies_of_beams(simulation);
  kick_events(simulation, passed, start, anomalies, events);
  for_each_index(count, [&](std::size_t i) {
    const WakeKick kick = sum_of_kicks(passed, i, {end.position.get(i), end.momentum.get(i), end.time[i]});
    if (start.has_spin) {
      end.spin.set(i, spin_after_wake(end.spin.get(i), anomalies[simulation.beam_of(start.id[i])],
                                      end.momentum.get(i), kick.momentum));
    }
    end.momentum.set(i, end.momentum.get(i) + kick.momentum);
    end.position.set(i, end.position.get(i) + kick.position);
  });
  return true;
}

}  // namespace hornbeam
