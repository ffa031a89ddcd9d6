#pragma once

#include <cmath>

#include "core/constants.hpp"
#include "hornbeam/core/vec3.hpp"

// Throughout, `u` is the normalised momentum gamma beta = p / (m c).
namespace hornbeam {

inline double lorentz_factor(const Vec3& u) { return std::sqrt(1 + dot(u, u)); }

/// gamma - 1, which keeps its digits for slow particles.
inline double kinetic_factor(const Vec3& u) { return dot(u, u) / (lorentz_factor(u) + 1); }

/// Velocity over c.
inline Vec3 beta_of(const Vec3& u) { return u / lorentz_factor(u); }

/// In m/s.
inline Vec3 velocity_of(const Vec3& u) { return constants::speed_of_light * beta_of(u); }
inline double speed_of(const Vec3& u) { return constants::speed_of_light * norm(beta_of(u)); }

/// `offset` in the frame that moves with `momentum`.
inline Vec3 stretched(const Vec3& offset, const Vec3& momentum) {
  return offset + dot(offset, momentum) / (lorentz_factor(momentum) + 1) * momentum;
}

}  // namespace hornbeam
