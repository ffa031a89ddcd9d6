#pragma once

#include <vector>

#include "elements/wake.hpp"

// The short-range wakes of round structures at v = c, for one metre of structure. All in SI.
namespace hornbeam {

/// w = longitudinal exp(-sqrt(s / s0)) + constant. With q = sqrt(s / s1), the dipole wake is
/// dipole [1 - (1 + q) exp(-q)].
struct PeriodicWake {
  double longitudinal = 0;  ///< V/(C m)
  double s0 = 0;
  double dipole = 0;  ///< V/(C m^2)
  double s1 = 0;
  double constant = 0;  ///< V/(C m)

  [[nodiscard]] std::vector<WakeTerm> terms() const;
};

/// Bane, SLAC-PUB-9663 (2003).
struct Irises {
  double radius = 0;
  double gap = 0;
  double period = 0;

  [[nodiscard]] PeriodicWake wake() const;
  /// Within about a tenth of the shapes that were fitted.
  [[nodiscard]] bool is_near_fit() const;
};

inline constexpr Irises slac_irises{11.6e-3, 29.2e-3, 35e-3};
/// Weiland and Zagorodnov, TESLA 2003-19, for a metre of active length.
inline constexpr PeriodicWake tesla_wake{41.5e12, 1.74e-3, 121e12, 0.92e-3};
/// IMPACT-T's longitudinal fits for the cavities of 1.3 and 3.9 GHz.
inline constexpr PeriodicWake tesla_tdr_wake{
    .longitudinal = 29.98e12 * 1.165, .s0 = 3.65e-3, .constant = -29.98e12 * 0.165};
inline constexpr PeriodicWake tesla_third_harmonic_wake{.longitudinal = 176.8e12, .s0 = 0.84e-3};

/// A thick wall with Drude's conductivity (Bane and Sands, SLAC-PUB-95-7074).
struct ResistivePipe {
  double radius = 0;
  double conductivity = 0;
  double relaxation_time = 0;

  /// The range s0 of the wake's first swing.
  [[nodiscard]] double range() const;
  /// c tau / s0. The wake rings for about that many periods, and its cost grows with them.
  [[nodiscard]] double relaxation() const;
  [[nodiscard]] std::vector<WakeTerm> terms() const;
};

}  // namespace hornbeam
