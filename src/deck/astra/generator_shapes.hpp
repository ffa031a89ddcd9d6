#pragma once

#include <string_view>

#include "deck/astra/keys.hpp"

// The shapes that ASTRA's generator gives to one coordinate. Faults throw InputError.
namespace hornbeam::astra {

inline constexpr std::string_view use_astras_file =
    "Make the particle file with ASTRA's own generator; it is read if it is there.";

/// The keys that shape one coordinate.
struct ShapeKeys {
  std::string_view shape, sigma, cut, width, rise;
  std::string_view unit;
  std::string_view default_shape = "gaussian";
};

enum class Shape {
  gaussian,
  uniform,
  plateau,
  parabola,
  disc,
  round_gaussian,
  ellipsoid,
  isotropic,
  unknown
};

/// The profile of one coordinate, in the unit of its keys.
struct Spread {
  Shape shape = Shape::gaussian;
  double size = 0;  ///< a Gaussian's sigma, a disc's radius, or else the full width
  double edge = 0;  ///< a Gaussian's cut in sigmas, or a plateau's rise over its width; 0 for none

  [[nodiscard]] bool is_round() const { return shape == Shape::disc || shape == Shape::round_gaussian; }
};

/// The number of a key that may not be negative.
double magnitude(const Keys& input, std::string_view key);

/// ASTRA goes by the first letters.
Shape shape_of(const Keys& input, const ShapeKeys& keys);

/// With `is_scaled` only the shape matters, since an emittance gives the size.
Spread read_spread(const Keys& input, const ShapeKeys& keys, bool is_scaled = false);
/// For a coordinate that has no partner to be round with.
Spread read_line_spread(const Keys& input, const ShapeKeys& keys, bool is_scaled = false);

/// Along one axis. An absurd edge is a fault of `keys`.
double rms_of(const Keys& input, const Spread& spread, const ShapeKeys& keys);

}  // namespace hornbeam::astra
