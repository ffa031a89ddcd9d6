#pragma once

#include <cmath>

#include "core/kinematics.hpp"
#include "elements/element.hpp"

namespace hornbeam {

struct MomentumLimits {
  double pz = -HUGE_VAL;            ///< the least, eV/c
  double gamma_beta_z = -HUGE_VAL;  ///< the least
  Extent gamma;
  double from_time = -HUGE_VAL;  ///< s

  [[nodiscard]] bool limit_anything() const {
    return std::isfinite(pz) || std::isfinite(gamma_beta_z) || std::isfinite(gamma.begin) ||
           std::isfinite(gamma.end);
  }

  /// `momentum` is gamma beta in the element's axes, and `rest_energy` is in eV.
  [[nodiscard]] bool rejects(const Vec3& momentum, double rest_energy, double time) const {
    return time >= from_time && (momentum.z * rest_energy < pz || momentum.z < gamma_beta_z ||
                                 !gamma.holds(lorentz_factor(momentum)));
  }
};

/// An element that removes the particles within its extent by their momentum, which the pusher sees to.
class MomentumBounds : public Element {
 public:
  MomentumBounds(const Extent& extent, const MomentumLimits& limits) : Element(extent), limits_(limits) {}

  [[nodiscard]] const MomentumLimits& limits() const { return limits_; }

 private:
  MomentumLimits limits_;
};

}  // namespace hornbeam
