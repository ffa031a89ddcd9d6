#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

#include "hornbeam/core/vec3.hpp"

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

/// When the forces were solved for, s. The same for all particles.
struct SolveTimes {
  std::array<double, kept_solves> at{};  ///< the latest first
  std::size_t count = 0;
};

/// Puts `value` at the front of a ForceHistory or of SolveTimes.
template <class History, class Value>
void remember(History& history, const Value& value) {
  for (std::size_t k = kept_solves - 1; k > 0; --k) {
    history.at[k] = history.at[k - 1];
  }
  history.at[0] = value;
  history.count += history.count < kept_solves ? 1 : 0;
}

template <class History>
void forget(History& history, std::size_t entry) {
  for (std::size_t k = entry; k + 1 < kept_solves; ++k) {
    history.at[k] = history.at[k + 1];
  }
  history.count -= entry < history.count ? 1 : 0;
}

/// The coefficients of the powers of the time since the latest solve, from the constant up.
using ForcePolynomial = std::array<Vec3, kept_solves>;

/// Finds the polynomials through the forces at one set of times.
class ForceInterpolation {
 public:
  explicit ForceInterpolation(const SolveTimes& times);

  // Newton's divided differences, which are then multiplied out.
  [[nodiscard]] ForcePolynomial through(const ForceHistory& history) const {
    const std::size_t count = std::min(history.count, count_);
    const auto& [f0, f1, f2, f3] = history.at;
    const Vec3 slope = count > 1 ? per_span_[0] * (f1 - f0) : Vec3{};
    const Vec3 earlier_slope = per_span_[1] * (f2 - f1);
    const Vec3 bend = count > 2 ? per_span_[3] * (earlier_slope - slope) : Vec3{};
    const Vec3 third = count > 3
                           ? per_span_[5] * (per_span_[4] * (per_span_[2] * (f3 - f2) - earlier_slope) - bend)
                           : Vec3{};
    return {f0, slope - first_ * (bend - second_ * third), bend - (first_ + second_) * third, third};
  }

 private:
  std::size_t count_;
  double first_;                      ///< s, the time of the solve before the latest, counted from that
  double second_;                     ///< s, of the one before
  std::array<double, 6> per_span_{};  ///< 1/s, between solves that are one apart, then two, then three
};

inline Vec3 value_of(const ForcePolynomial& force, double since) {
  return force[0] + since * (force[1] + since * (force[2] + since * force[3]));
}

}  // namespace hornbeam
