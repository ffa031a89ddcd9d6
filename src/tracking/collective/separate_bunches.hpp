#pragma once

#include <cstdint>
#include <vector>

#include "tracking/particles.hpp"

namespace hornbeam {

class Communicator;

/// Wakes and CSR are of short range. They join no bunches that are farther apart than this, m, and than
/// their own lengths.
inline constexpr double short_range = 0.02;

/// One bunch of a beam. All but the members are the same on all ranks.
struct SeparateBunch {
  std::vector<std::uint32_t> members;  ///< this rank's particles, ascending
  double count = 0;
  double charge = 0;  ///< C, the sum of the weights
  Vec3 centre{};      ///< m
  Vec3 momentum{};    ///< gamma beta

  /// Fewer particles are points, or strays.
  [[nodiscard]] bool has_line_density() const { return count >= 8; }
  /// The members' entries in a column of all particles.
  [[nodiscard]] std::vector<double> values_of(const std::vector<double>& column) const;
};

/// The bunches among the first `count` of `orbits` that have charge. Lost particles belong to none, nor do
/// strays that are out of the range of all.
std::vector<SeparateBunch> separate_bunches(const Orbits& orbits, const std::vector<double>& weights,
                                            std::size_t count, Communicator& ranks);

/// How far each member is ahead of the bunch's centre along the unit vector `direction`, m.
std::vector<double> distances_along(const Vec3& direction, const SeparateBunch& bunch, const Orbits& orbits);

}  // namespace hornbeam
