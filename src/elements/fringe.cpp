#include "elements/fringe.hpp"

#include <algorithm>

#include "elements/parameters.hpp"

namespace hornbeam {
namespace {

constexpr double tail_exponent = 16;

/// 1 / (1 + exp(-rate z)) and its derivatives along z.
std::array<double, 6> logistic(double rate, double z) {
  constexpr double saturated = 40;  // from which the result rounds to its limit
  if (std::abs(rate * z) > saturated) {
    return {z > 0 ? 1.0 : 0.0};
  }
  const double t = 1 - 2 / (1 + std::exp(rate * z));
  const double bell = (1 - t * t) / 4;
  const double rate2 = rate * rate;
  return {(1 + t) / 2,
          rate * bell,
          -rate2 * bell * t,
          rate * rate2 * bell * (1 - 6 * bell),
          -rate2 * rate2 * bell * t * (1 - 12 * bell),
          rate * rate2 * rate2 * bell * (1 - 30 * bell + 120 * bell * bell)};
}

}  // namespace

Fringe Fringe::from(const ParameterValues& values) {
  const Fringe fringe{values.get_or("fringe_b1", 0), values.get_or("fringe_b2", 0)};
  if (fringe.is_hard() && fringe.b2 != 0) {
    throw ParameterError("fringe_b2", "without 'fringe_b1' this field would not fall from inside to outside",
                         "Give 'fringe_b1' too, or leave out 'fringe_b2'.");
  }
  return fringe;
}

double Fringe::tail() const {
  if (is_hard()) {
    return 0;
  }
  const double discriminant = b1 * b1 + 4 * b2 * tail_exponent;
  return discriminant < 0 ? -b1 / (2 * b2) : 2 * tail_exponent / (b1 + std::sqrt(discriminant));
}

double Fringe::series_radius(const Extent& depth, double length) const {
  if (is_hard()) {
    return HUGE_VAL;
  }
  // The series diverges at reach() on each face, and its last terms take over somewhat before.
  const auto is_near = [&](double face) { return depth.overlaps({face - reach(), face + reach()}); };
  return is_near(-length / 2) || is_near(length / 2) ? 0.8 * reach() : HUGE_VAL;
}

std::complex<double> Fringe::at(double distance, double height) const {
  // Beyond the parabola's vertex the function would turn back, so it is held there.
  const std::complex<double> d =
      b1 + 2 * b2 * distance < 0 ? std::complex(-b1 / (2 * b2)) : std::complex(distance, height);
  const std::complex<double> exponent = d * (b1 + b2 * d);
  if (std::abs(exponent.real()) > 40) {
    return exponent.real() < 0 ? 1 : 0;
  }
  return 1.0 / (1.0 + std::exp(exponent));
}

std::array<double, 6> Fringe::plateau(double z, double length) const {
  if (is_hard()) {
    return {1};
  }
  std::array<double, 6> share = logistic(b1, z + length / 2);
  std::ranges::transform(share, logistic(b1, z - length / 2), share.begin(), std::minus{});
  return share;
}

Parameter fringe_parameter() {
  return optional_quantity("fringe_b1",
                           "steepness of the [fringes](#fringe-fields); leave out for hard edges",
                           dimension::inverse_length, Range::non_negative);
}

}  // namespace hornbeam
