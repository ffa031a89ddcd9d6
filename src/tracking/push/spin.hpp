#pragma once

#include <cmath>

#include "core/kinematics.hpp"
#include "tracking/push/boris.hpp"

// The Thomas-BMT equation dS/dt = Omega x S, for the spin in the rest frame and the fields in the laboratory
// (J. D. Jackson, Classical Electrodynamics, section 11.11). `momentum` is gamma beta, and `anomaly` is G.
namespace hornbeam {

/// `vector` turned about `angle` by its length, rad.
inline Vec3 turned_by(const Vec3& vector, const Vec3& angle) {
  const double size = norm(angle);
  return size > 0 ? boris_rotation(vector, -std::tan(size / 2) / size * angle) : vector;
}

/// Omega over q / (m c), in V/m.
inline Vec3 precession(double anomaly, const Vec3& momentum, const Vec3& electric, const Vec3& magnetic) {
  const double gamma = lorentz_factor(momentum);
  const Vec3 beta = momentum / gamma;
  const Vec3 cb = constants::c * magnetic;
  return (anomaly + 1 / (gamma + 1)) * cross(beta, electric) +
         anomaly / (gamma + 1) * dot(momentum, cb) * beta - (anomaly + 1 / gamma) * cb;
}

/// The same for a `force` E + v x B that is purely electric in the rest frame, as the bunch's own is.
inline Vec3 thomas_precession(const Vec3& momentum, const Vec3& force) {
  return cross(force, momentum) / (lorentz_factor(momentum) + 1);
}

/// The spin after a thin magnet has given `momentum` the boris_rotation by `half_turn`.
Vec3 spin_after_magnet(const Vec3& spin, double anomaly, const Vec3& momentum, const Vec3& half_turn);

/// Fills `spin.end` after a Boris sub-step, whose samples count if it `has_fields`. It shortens `allowed` so
/// that no spin turns by more than `phase`, rad.
void turn_spins(double q_over_mc, double phase, bool has_fields, SubstepBatch& batch);

}  // namespace hornbeam
