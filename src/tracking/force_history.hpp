#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "hornbeam/core/vec3_array.hpp"

// Between solves, the force on a particle follows the polynomial in time through its values at the last few.
// E + v x B is interpolated, not the two fields: they cancel to 1 / gamma^2 only for the velocities that a
// solve saw.
namespace hornbeam {

inline constexpr std::size_t kept_solves = 4;

/// E + v x B of all collective effects on one particle, V/m.
struct ForceHistory {
  std::array<Vec3, kept_solves> at{};  ///< the latest solve first
  /// How many of those were found on its path. Before there is one, the first is that at its birthplace.
  std::size_t count = 0;
};

/// A ForceHistory for each particle. Between steps the oldest force has served, so a solve goes there.
struct ForceColumns {
  std::array<Vec3Array, kept_solves> at;
  std::vector<std::uint8_t> count;

  [[nodiscard]] ForceHistory get(std::size_t i) const {
    return {{at[0].get(i), at[1].get(i), at[2].get(i), at[3].get(i)}, count[i]};
  }
  /// The last force becomes the latest, and counts for the first `appeared` particles.
  void adopt_last(std::size_t appeared);
  void forget(std::size_t entry);
};

/// When the forces were solved for, s. The same for all particles.
struct SolveTimes {
  std::array<double, kept_solves> at{};  ///< the latest first
  std::size_t count = 0;

  void remember(double time);
  void forget(std::size_t entry);
};

/// The coefficients of the powers of the time since the latest solve, from the constant up.
using ForcePolynomial = std::array<Vec3, kept_solves>;

/// Finds the polynomials through the forces at one set of times.
class ForceInterpolation {
 public:
  explicit ForceInterpolation(const SolveTimes& times);

  [[nodiscard]] std::size_t solves() const { return solves_; }

  [[nodiscard]] ForcePolynomial through(const ForceHistory& history) const {
    return through(history.at, static_cast<double>(history.count));
  }

  // Newton's divided differences, which are then multiplied out. Only the first `known` forces count.
  [[nodiscard]] ForcePolynomial through(const std::array<Vec3, kept_solves>& forces, double known) const {
    const auto& [f0, f1, f2, f3] = forces;
    const auto [first, second, third, two_first, two_second, three] = per_span_;
    const Vec3 slope = (known > 1 ? first : 0) * (f1 - f0);
    const Vec3 earlier_slope = second * (f2 - f1);
    const Vec3 bend = (known > 2 ? two_first : 0) * (earlier_slope - slope);
    const Vec3 cubic = (known > 3 ? three : 0) * (two_second * (third * (f3 - f2) - earlier_slope) - bend);
    return {f0, slope - first_ * (bend - second_ * cubic), bend - (first_ + second_) * cubic, cubic};
  }

 private:
  std::size_t solves_;
  double first_;                      ///< s, the time of the solve before the latest, counted from that
  double second_;                     ///< s, of the one before
  std::array<double, 6> per_span_{};  ///< 1/s, between solves that are one apart, then two, then three; or 0
};

inline Vec3 value_of(const ForcePolynomial& force, double since) {
  return force[0] + since * (force[1] + since * (force[2] + since * force[3]));
}

/// Over `duration` from `since` on.
inline Vec3 integral_of(const ForcePolynomial& force, double since, double duration) {
  const double t = since + duration / 2;
  const double variance = 1.0 / 12 * duration * duration;
  return duration *
         (force[0] + t * force[1] + (t * t + variance) * force[2] + t * (t * t + 3 * variance) * force[3]);
}

}  // namespace hornbeam
