#include "tracking/phasing/reference_bunch.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdint>
#include <iterator>
#include <map>
#include <utility>
#include <vector>

#include "core/constants.hpp"
#include "core/kinematics.hpp"
#include "tracking/phasing/reference_particle.hpp"

namespace hornbeam {
namespace {

constexpr double slots_in_period = 32;
/// Bunches are apart if the current stays below this share of its peak for this many slots.
constexpr double faint_current = 0.05;
constexpr double slots_between_bunches = 12;

/// It is taken about a member, so that a beam on the cathode has its centre exactly there.
double weighted_mean(std::vector<double> values, const std::vector<double>& weights, Communicator& ranks) {
  const double member = *ranks.first_of(values);
  for (std::size_t i = 0; i < values.size(); ++i) {
    values[i] = weights[i] * (values[i] - member);
  }
  return member + ranks.sum_in_any_order(values) / ranks.sum_in_any_order(weights);
}

Particle centre_of(const Bunch& beam, const std::vector<double>& weights, Communicator& ranks) {
  const auto mean = [&](const std::vector<double>& values) { return weighted_mean(values, weights, ranks); };
  return {{.position = {mean(beam.position.x), mean(beam.position.y), mean(beam.position.z)},
           .momentum = {mean(beam.momentum.x), mean(beam.momentum.y), mean(beam.momentum.z)},
           .time = mean(beam.time)}};
}

/// How long after `centre` each particle passes its place, in slots. A train may be spaced in time or along
/// its path.
std::vector<double> arrivals_after(const Particle& centre, const Bunch& beam, double period) {
  const Vec3 velocity = constants::c * beta_of(centre.momentum);
  const bool moves = beam.species.rest_energy * kinetic_factor(centre.momentum) > thermal_energy;
  const Vec3 slowness = moves ? velocity / dot(velocity, velocity) : Vec3{};
  std::vector<double> arrivals(beam.size());
  for (std::size_t i = 0; i < beam.size(); ++i) {
    const double delay = beam.time[i] - centre.time - dot(slowness, beam.position.get(i) - centre.position);
    arrivals[i] = delay / period * slots_in_period;
  }
  return arrivals;
}

/// A run of slots. Its charge is a whole number, so that sums do not depend on the ranks.
struct SlotRun {
  double first = 0;
  double last = 0;
  std::int64_t charge = 0;
};

using Current = std::map<double, std::int64_t>;

/// Bunches that overlap, or ride on a steady current, show as a current that swings with the RF. Such a `run`
/// is cut into periods, at the troughs.
std::vector<SlotRun> cut_into_periods(const SlotRun& run, const Current& current) {
  constexpr double least_periods = 1.4;
  constexpr double least_swing = 0.25;  // that of a steady current is 0.22 at most
  constexpr double slot_angle = 2 * constants::pi / slots_in_period;
  const Current slots(current.lower_bound(run.first), current.upper_bound(run.last));
  std::complex<double> swing;
  for (const auto& [slot, charge] : slots) {
    swing += std::polar(static_cast<double>(charge) / static_cast<double>(run.charge), slot_angle * slot);
  }
  if (run.last - run.first < least_periods * slots_in_period || std::abs(swing) < least_swing) {
    return {run};
  }
  std::vector<SlotRun> periods;
  const double crest = std::arg(swing) / slot_angle;
  for (const auto& [slot, charge] : slots) {
    const double middle = crest + slots_in_period * std::round((slot - crest) / slots_in_period);
    if (periods.empty() || middle > periods.back().last) {
      periods.push_back({middle - slots_in_period / 2, middle + slots_in_period / 2});
    }
    periods.back().charge += charge;
  }
  return periods;
}

std::vector<SlotRun> find_bunches(const std::vector<double>& arrivals, const std::vector<double>& weights,
                                  Communicator& ranks) {
  const double total = ranks.sum_in_any_order(weights);
  Current current;
  for (std::size_t i = 0; i < arrivals.size(); ++i) {
    current[std::round(arrivals[i])] += std::llround(1e15 * (weights[i] / total));
  }
  std::vector<SlotRun> slots;
  for (const auto& [slot, charge] : std::exchange(current, {})) {
    slots.push_back({slot, slot, charge});
  }
  std::int64_t peak = 0;
  for (const SlotRun& slot : ranks.concatenate(slots)) {
    peak = std::max(peak, current[slot.first] += slot.charge);
  }
  std::vector<SlotRun> bunches;
  for (const auto& [slot, charge] : current) {
    if (static_cast<double>(charge) < faint_current * static_cast<double>(peak)) {
      continue;
    }
    if (bunches.empty() || slot - bunches.back().last > slots_between_bunches) {
      bunches.push_back({slot});
    }
    bunches.back().last = slot;
    bunches.back().charge += charge;
  }
  std::vector<SlotRun> parts;
  for (const SlotRun& bunch : bunches) {
    std::ranges::copy(cut_into_periods(bunch, current), std::back_inserter(parts));
  }
  return parts;
}

std::size_t choose_bunch(const std::vector<SlotRun>& bunches) {
  const auto most = static_cast<double>(std::ranges::max(bunches, {}, &SlotRun::charge).charge);
  const auto distance = [&](const SlotRun& bunch) {
    // Of two that are about as near, the earlier is taken.
    const double middle = (bunch.first + bunch.last) / 2 + slots_between_bunches / 4;
    return static_cast<double>(bunch.charge) < 0.9 * most ? unlimited : std::abs(middle);
  };
  return static_cast<std::size_t>(std::ranges::min_element(bunches, {}, distance) - bunches.begin());
}

}  // namespace

ReferenceBunch find_reference_bunch(const Bunch& beam, double period, Communicator& ranks) {
  const bool has_charge = ranks.sum_in_any_order(beam.weight) > 0;
  std::vector<double> weights = has_charge ? beam.weight : std::vector(beam.size(), 1.0);
  const Particle whole = centre_of(beam, weights, ranks);
  std::vector<double> arrivals = arrivals_after(whole, beam, period);
  const std::vector<SlotRun> bunches = find_bunches(arrivals, weights, ranks);
  const std::size_t chosen = choose_bunch(bunches);
  // It takes in the bunch's tails, but nothing of a neighbour one period away.
  const SlotRun& run = bunches[chosen];
  const double tail =
      std::clamp((slots_in_period - (run.last - run.first)) / 2, 0.5, slots_between_bunches / 2);
  const Extent window{run.first - tail, run.last + tail};
  for (std::size_t i = 0; i < weights.size(); ++i) {
    weights[i] = window.holds(arrivals[i]) ? weights[i] : 0;
  }
  // The faint tails of a lone bunch belong to it. Faint bunches that pull the mean away do not.
  const double shift = weighted_mean(arrivals, weights, ranks);
  for (double& arrival : arrivals) {
    arrival = (arrival - shift) * (arrival - shift);
  }
  if (bunches.size() == 1 &&
      std::abs(shift) <= 0.2 * std::sqrt(std::abs(weighted_mean(arrivals, weights, ranks)))) {
    return {whole};
  }
  return {centre_of(beam, weights, ranks), bunches.size(), chosen + 1};
}

}  // namespace hornbeam
