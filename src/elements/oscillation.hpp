#pragma once

#include "core/constants.hpp"
#include "elements/element_type.hpp"
#include "elements/field_batch.hpp"

namespace hornbeam {

inline constexpr double first_zero_of_j0 = 2.404825557695773;

/// The time dependence cos(angular_frequency t + phase). The default is a static field.
struct Oscillation {
  double angular_frequency = 0;  ///< rad/s
  double phase = 0;              ///< rad

  /// From the parameters `frequency` and `phase`.
  static Oscillation from(const ParameterValues& values);

  [[nodiscard]] double wavenumber() const { return angular_frequency / constants::speed_of_light; }

  /// Of a pillbox that resonates at this frequency, m. The bore of a cavity is well within it.
  [[nodiscard]] double wall_radius() const { return first_zero_of_j0 / wavenumber(); }

  /// Of the phase at `time`, less `lag`.
  [[nodiscard]] CosineAndSine at(double time, double lag = 0) const {
    return lane_phasor((angular_frequency * time + (phase - lag)) * (0.5 / constants::pi));
  }

  void evaluate(const FieldPoints& points, Lanes& cosine, Lanes& sine) const;
};

}  // namespace hornbeam
