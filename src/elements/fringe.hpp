#pragma once

#include <array>
#include <cmath>
#include <complex>
#include <string>

#include "core/constants.hpp"
#include "elements/element.hpp"
#include "elements/element_type.hpp"

namespace hornbeam {

/// The share of a field between two faces, at some points.
struct alignas(64) Plateau {
  std::array<Lanes, 6> shares;  ///< and five derivatives along z
  Lanes wavenumber;             ///< see FieldSamples; zero for hard edges
};

/// Enge's function 1 / (1 + exp(b1 d + b2 d^2)): the share of a field at a distance d outside a face.
struct Fringe {
  double b1 = 0;  ///< 1/m; zero for a hard edge
  double b2 = 0;  ///< 1/m^2

  /// From the parameters `fringe_b1` and `fringe_b2`, where given. Throws ParameterError.
  static Fringe from(const ParameterValues& values);

  [[nodiscard]] bool is_hard() const { return b1 == 0; }
  /// The distance beyond which the field is below 1e-7 of the whole, or has stopped falling.
  [[nodiscard]] double tail() const;
  /// The distance from the axis or midplane at which the field has a pole.
  [[nodiscard]] double reach() const { return constants::pi / b1; }
  /// See Element::series_radius. It is that of a series from the plateau() of that `length`.
  [[nodiscard]] double series_radius(const Extent& depth, double length) const;
  /// See FieldSamples.
  [[nodiscard]] double wavenumber(double distance) const {
    return 1 / std::sqrt(4 / (b1 * b1) + distance * distance);
  }

  /// The function, continued to distance + i height. Its real and imaginary parts are then the components
  /// across the gap and out of the face of a field without divergence or curl.
  [[nodiscard]] std::complex<double> at(double distance, double height) const;

  /// With faces at -length / 2 and length / 2. It ignores b2.
  [[nodiscard]] Plateau plateau(const FieldPoints& points, double length) const;
};

Parameter fringe_parameter();

/// The value of `key`, which the deck works out if the magnet has `rival` in its place. Throws
/// ParameterError.
double required_field(const ParameterValues& values, const std::string& key, const std::string& rival);

}  // namespace hornbeam
