#pragma once

#include <cmath>
#include <optional>

#include "core/constants.hpp"
#include "hornbeam/core/vec3.hpp"

namespace hornbeam {

/// The square of `offset` in the frame that moves with `momentum`.
inline double rest_square(const Vec3& offset, const Vec3& momentum) {
  return dot(offset, offset) + dot(offset, momentum) * dot(offset, momentum);
}

struct MovingCharge {
  Vec3 position;  ///< m
  Vec3 momentum;  ///< gamma beta
  double gamma = 1;
  double charge = 0;  ///< C, signed
};

/// The part of the force between two point charges that is integrated pair by pair: the whole force less
/// that of a smooth ball of radius `range`, so it vanishes beyond. Forces are E + v x B in V/m, and include
/// the source's image.
struct CloseForce {
  double range = 0;                 ///< m, in the source's rest frame
  double softening = 0;             ///< m; the user's Plummer radius
  std::optional<double> cathode_z;  ///< m, if there are images

  [[nodiscard]] Vec3 between(const MovingCharge& source, const MovingCharge& target) const {
    return sum(source, target, [&](double r2) { return (1 - smooth_share(r2)) * plummer(r2, softening); });
  }

  /// What to take from the force of a solver with that softening, to leave the smooth part.
  [[nodiscard]] Vec3 excess(const MovingCharge& source, const MovingCharge& target,
                            double solver_softening) const {
    return sum(source, target, [&](double r2) {
      return plummer(r2, solver_softening) - smooth_share(r2) * plummer(r2, softening);
    });
  }

 private:
  static double plummer(double r2, double radius) {
    const double squared = r2 + radius * radius;
    return 1 / (squared * std::sqrt(squared));
  }

  /// The charge within r of a ball whose density goes as (1 - r^2 / range^2)^2.
  [[nodiscard]] double smooth_share(double r2) const {
    const double u2 = r2 / (range * range);
    return u2 < 1 ? u2 * std::sqrt(u2) * (35 + u2 * (15 * u2 - 42)) / 8 : 1;
  }

  /// `law` stands for 1 / r^3 in the field of a charge in uniform motion.
  template <typename Law>
  static Vec3 force(const MovingCharge& source, const MovingCharge& target, const Law& law) {
    const Vec3 offset = target.position - source.position;
    const double r2 = rest_square(offset, source.momentum);
    if (r2 == 0) {
      return {};
    }
    return constants::coulomb_constant * source.charge * law(r2) *
           (source.gamma * offset +
            (1 / target.gamma) * cross(target.momentum, cross(source.momentum, offset)));
  }

  template <typename Law>
  [[nodiscard]] Vec3 sum(const MovingCharge& source, const MovingCharge& target, const Law& law) const {
    const Vec3 direct = force(source, target, law);
    if (!cathode_z || source.position.z + target.position.z - 2 * *cathode_z > range) {
      return direct;
    }
    MovingCharge image = source;
    image.position.z = 2 * *cathode_z - source.position.z;
    image.momentum.z = -source.momentum.z;
    image.charge = -source.charge;
    return direct + force(image, target, law);
  }
};

}  // namespace hornbeam
