#pragma once

#include <array>
#include <cstddef>

#include "hornbeam/core/vec3.hpp"

// Between solves, the force on a particle follows the polynomial in time through its values at the last few.
// E + v x B is interpolated, not the two fields: they cancel to 1 / gamma^2 only for the velocities that a solve
// saw.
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

ForcePolynomial force_polynomial(const ForceHistory& history, const SolveTimes& times);

inline Vec3 value_of(const ForcePolynomial& force, double since) {
  return force[0] + since * (force[1] + since * (force[2] + since * force[3]));
}

}  // namespace hornbeam
