#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "hornbeam/beam/bunch.hpp"

namespace hornbeam {

/// Particles on a screen are spread in t, and those of a snapshot in z.
enum class Spread { in_t, in_z };

/// Particles with the coordinate that runs along the bunch. All are on this rank.
struct AlignedBunch : Bunch {
  Spread spread = Spread::in_z;
  bool is_turned = false;
  bool is_turned_obliquely = false;  ///< out of both planes, so that its direction leaves the roll in doubt

  [[nodiscard]] const std::vector<double>& along() const {
    return spread == Spread::in_t ? time : position.z;
  }
};

/// Turns a snapshot about its centroid until it moves along z, unless it does so already to within its
/// divergence or 1 mrad. A turn in the horizontal plane keeps y, and one in the vertical plane keeps x.
AlignedBunch align(Bunch bunch, Spread spread);

/// For particles of unknown origin, of which there is at least one.
Spread spread_of(const Bunch& bunch);

/// Moves the particles in straight lines to their mean time. False if they all had one time.
bool drift_to_one_time(Bunch& bunch);

Bunch particles_among(const Bunch& bunch, std::span<const std::size_t> indices);

/// The mean of `value(i)`, a number or a vector, weighted as the statistics are. The bunch is not empty.
template <typename Value>
auto weighted_mean(const Bunch& bunch, const Value& value) {
  const double heaviest = std::ranges::max(bunch.weight);
  const auto origin = value(0);
  auto sum = 0 * origin;
  double total = 0;
  for (std::size_t i = 0; i < bunch.size(); ++i) {
    const double weight = heaviest > 0 ? bunch.weight[i] / heaviest : 1;
    sum += weight * (value(i) - origin);
    total += weight;
  }
  return origin + sum / total;
}

/// In m/s. The bunch is not empty.
double mean_speed(const Bunch& bunch);

/// The three normalised eigen-emittances in m, the largest first. The bunch is not empty.
std::array<double, 3> eigen_emittances_6d(const AlignedBunch& bunch);

}  // namespace hornbeam
