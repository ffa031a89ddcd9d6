#include "elements/fringe.hpp"

#include <algorithm>

#include "elements/parameters.hpp"

namespace hornbeam {
namespace {

constexpr double tail_exponent = 16;

/// Adds `sign` times 1 / (1 + exp(-rate (z - face))) and its derivatives along z.
HORNBEAM_LANE_LOOPS void add_logistic(double sign, double rate, double face, const FieldPoints& points,
                                      Plateau& __restrict plateau) {
  const double rate2 = rate * rate;
  auto& shares = plateau.shares;
  for (std::size_t i = 0; i < points.count; ++i) {
    const double t = lane_tanh(rate / 2 * (points.position.z[i] - face));
    const double bell = (1 - t * t) / 4;
    shares[0][i] += sign * (1 + t) / 2;
    shares[1][i] += sign * rate * bell;
    shares[2][i] -= sign * rate2 * bell * t;
    shares[3][i] += sign * rate * rate2 * bell * (1 - 6 * bell);
    shares[4][i] -= sign * rate2 * rate2 * bell * t * (1 - 12 * bell);
    shares[5][i] += sign * rate * rate2 * rate2 * bell * (1 - 30 * bell + 120 * bell * bell);
  }
}

HORNBEAM_LANE_LOOPS void start_plateau(Fringe fringe, double length, double share, const FieldPoints& points,
                                       Plateau& __restrict plateau) {
  for (std::size_t k = 0; k < plateau.shares.size(); ++k) {
    std::fill_n(plateau.shares[k].begin(), points.count, k == 0 ? share : 0);
  }
  for (std::size_t i = 0; i < points.count; ++i) {
    plateau.wavenumber[i] = fringe.wavenumber(std::abs(points.position.z[i]) - length / 2);
  }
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

Plateau Fringe::plateau(const FieldPoints& points, double length) const {
  constexpr double saturated = 40;  // from which a face's share rounds to its limit
  const auto [low, high] = range_of(points.position.z, points.count);
  const auto side_of = [&, low = low, high = high](double face) {
    return b1 * (low - face) > saturated ? 1 : b1 * (face - high) > saturated ? -1 : 0;
  };
  const int entrance = is_hard() ? 1 : side_of(-length / 2);
  const int exit = is_hard() ? -1 : side_of(length / 2);
  Plateau plateau;
  start_plateau(*this, length, (entrance > 0 ? 1 : 0) - (exit > 0 ? 1 : 0), points, plateau);
  if (entrance == 0) {
    add_logistic(1, b1, -length / 2, points, plateau);
  }
  if (exit == 0) {
    add_logistic(-1, b1, length / 2, points, plateau);
  }
  return plateau;
}

double required_field(const ParameterValues& values, const std::string& key, const std::string& rival) {
  if (!values.has(key)) {
    throw ParameterError(key, "the key '" + key + "' is missing",
                         "Add '" + key + "', or '" + rival + "' to have it set for the beam's momentum.");
  }
  return values.get(key);
}

Parameter fringe_parameter() {
  return optional_quantity("fringe_b1",
                           "steepness of the [fringes](#fringe-fields); leave out for hard edges",
                           dimension::inverse_length, Range::non_negative);
}

}  // namespace hornbeam
