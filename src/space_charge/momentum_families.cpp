#include "space_charge/momentum_families.hpp"

#include <algorithm>
#include <cmath>

#include "core/kinematics.hpp"
#include "space_charge/beam_frame.hpp"

namespace hornbeam::space_charge {
namespace {

constexpr std::size_t most_families = 8;
constexpr int refinement_rounds = 3;
// The mean square rapidity within a family at which a solve takes about twice as long.
constexpr double costly_spread = 0.12;

/// 2 (relative Lorentz factor - 1), which is the squared relative rapidity while that is small.
double separation(const Vec3& a, const Vec3& b) {
  const Vec3 difference = a - b;
  const double energy_difference = dot(difference, a + b) / (lorentz_factor(a) + lorentz_factor(b));
  return std::max(0.0, dot(difference, difference) - energy_difference * energy_difference);
}

struct Spread {
  double mean = 0;  ///< of the separation from the nearest reference
  Vec3 farthest;
};

Spread measure_spread(std::span<const Vec3> sample, std::span<const Vec3> references) {
  Spread spread;
  double largest = -1;
  for (const Vec3& momentum : sample) {
    const double distance = separation(momentum, references[nearest_family(references, momentum)]);
    spread.mean += distance / static_cast<double>(sample.size());
    if (distance > largest) {
      largest = distance;
      spread.farthest = momentum;
    }
  }
  return spread;
}

/// One round of Lloyd's algorithm.
void move_to_centres(std::span<const Vec3> sample, std::vector<Vec3>& references) {
  std::vector<std::vector<Vec3>> members(references.size());
  for (const Vec3& momentum : sample) {
    members[nearest_family(references, momentum)].push_back(momentum);
  }
  for (std::size_t family = 0; family < references.size(); ++family) {
    if (!members[family].empty()) {
      references[family] = centre_of_momentum(members[family]);
    }
  }
}

}  // namespace

Vec3 centre_of_momentum(std::span<const Vec3> momenta) {
  Vec3 total;
  for (const Vec3& u : momenta) {
    total += u;
  }
  if (std::ranges::all_of(momenta, [&](const Vec3& u) { return u == momenta.front(); })) {
    return momenta.empty() ? total : momenta.front();
  }
  // The invariant mass from light-cone components, which keep their digits at any energy.
  const Frame axes = axes_along(total);
  double forward = 0;
  double backward = 0;
  for (const Vec3& lab : momenta) {
    const Vec3 u = axes.vector_to_local(lab);
    const double larger = lorentz_factor(u) + std::abs(u.z);
    const double smaller = (1 + u.x * u.x + u.y * u.y) / larger;
    forward += u.z > 0 ? larger : smaller;
    backward += u.z > 0 ? smaller : larger;
  }
  return total / std::sqrt(forward * backward);
}

std::vector<Vec3> choose_families(std::span<const Vec3> sample, double tolerance) {
  std::vector<Vec3> references{centre_of_momentum(sample)};
  Spread spread = measure_spread(sample, references);
  const double whole_spread = spread.mean;
  if (whole_spread < 0.1 * tolerance) {
    return references;
  }
  std::vector<Vec3> best = references;
  double best_cost = 1 + whole_spread / costly_spread;
  // Two families are always tried, since two cold streams are cheaper apart however similar they are.
  while (references.size() < 2 ||
         (references.size() < most_families && static_cast<double>(references.size() + 1) < best_cost)) {
    references.push_back(spread.farthest);
    for (int round = 0; round < refinement_rounds; ++round) {
      move_to_centres(sample, references);
    }
    spread = measure_spread(sample, references);
    if (spread.mean < 0.01 * std::min(whole_spread, 1.0)) {
      return references;
    }
    const double cost = static_cast<double>(references.size()) * (1 + spread.mean / costly_spread);
    if (cost < best_cost) {
      best_cost = cost;
      best = references;
    }
  }
  return best;
}

std::size_t nearest_family(std::span<const Vec3> references, const Vec3& momentum) {
  if (references.size() == 1) {
    return 0;
  }
  const auto distance = [&](const Vec3& reference) { return separation(momentum, reference); };
  return static_cast<std::size_t>(std::ranges::min_element(references, {}, distance) - references.begin());
}

}  // namespace hornbeam::space_charge
