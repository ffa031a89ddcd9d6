#include <algorithm>
#include <cmath>
#include <memory>

#include "core/constants.hpp"
#include "elements/element.hpp"
#include "elements/parameters.hpp"

namespace hornbeam {
namespace {

/// How far the field reaches beyond the coil before it is below 1e-6 of the central field. At a distance d
/// that ratio is less than radius^2 hypot(length / 2, radius) / d^3.
double tail_length(double length, double radius) {
  return 100 * std::cbrt(radius * radius * std::hypot(length / 2, radius));
}

/// Bz, and Br over r. Those of a coil are the difference of what its two ends contribute.
struct CoilField {
  double along = 0;
  double spread = 0;
};

/// Within this share of the distance to an end's rim, the series below is good to 1e-7.
constexpr double coil_series_reach = 0.2;

/// At a distance s behind an end, where the axis has f = s / d with d^2 = s^2 + radius^2. The derivatives of
/// f are Gegenbauer's polynomials C of order 3/2 in s / d, which gives the usual series in r up to r^11.
inline CoilField coil_end_series(double radius, double r2, double s, double inverse) {
  const double u = s * inverse;
  const double q = r2 * inverse * inverse;
  double even = 1;
  double odd = 3 * u;
  double term = 1;  // (-q / 4)^m (2 m)! / m!^2
  CoilField sum{0, 1};
#pragma GCC unroll 5
  for (int m = 1; m <= 5; ++m) {
    const double n = 2 * m;
    term *= -q * ((n - 1) / n);
    even = ((2 * n + 1) / n) * u * odd - ((n + 1) / n) * even;
    sum.along += term * odd * (1 / n);
    sum.spread += term * even * (1.0 / (m + 1));
    odd = ((2 * n + 3) / (n + 1)) * u * even - ((n + 2) / (n + 1)) * odd;
  }
  const double share = radius * radius * inverse * inverse;
  return {u - share * sum.along, -share * inverse * sum.spread / 2};
}

/// Bulirsch's complete elliptic integral cel(kc, root_p^2, 1, s), by the arithmetic-geometric mean.
double bulirsch_integral(double kc, double root_p, double s) {
  double p = root_p;
  double c = 1;
  double mean = 1;
  s /= p;
  for (double product = kc;; product = kc * mean) {
    const double ratio = product / p;
    const double next_c = c + s / p;
    s = 2 * (s + c * ratio);
    c = next_c;
    p += ratio;
    const bool converged = !(std::abs(mean - kc) > 1e-8 * mean);
    mean += kc;
    if (converged) {
      return constants::pi / 2 * (s + c * mean) / (mean * (mean + p));
    }
    kc = 2 * std::sqrt(product);
  }
}

/// The same at any r > 0, in Derby and Olbert's form. On the sheet itself it is that just inside.
CoilField coil_end_exact(double radius, double r, double s) {
  constexpr double least = 1e-12;
  const double far = std::sqrt(s * s + (radius + r) * (radius + r));
  const double kc = std::max(std::sqrt(s * s + (radius - r) * (radius - r)) / far, least);
  const double gamma = std::abs(radius - r) < least * radius ? least : (radius - r) / (radius + r);
  const double factor = 2 / constants::pi * radius / far;
  return {factor * s / (radius + r) * bulirsch_integral(kc, std::abs(gamma), gamma),
          factor / r * bulirsch_integral(kc, 1, -1)};
}

struct Coil {
  double half_length = 0;
  double radius = 0;
  double amplitude = 0;  ///< half the field within a long one
};

/// A comparison would keep the loop below from being vectorised.
inline double one_if_positive(double value) { return 0.5 + std::copysign(0.5, value); }

/// Adds the field at the points where the series holds. The others get 1 in `left_out`.
HORNBEAM_LANE_LOOPS void add_coil_series(const Coil coil, const FieldPoints& points, FieldSamples& samples,
                                         Lanes& left_out) {
  const double radius2 = coil.radius * coil.radius;
  const double sheet_limit = 4 / radius2;
  const std::size_t count = points.count;
#pragma omp simd
  for (std::size_t i = 0; i < count; ++i) {
    const double x = points.position.x[i];
    const double y = points.position.y[i];
    const double front = points.position.z[i] + coil.half_length;
    const double back = points.position.z[i] - coil.half_length;
    const double r2 = x * x + y * y;
    const double to_front = 1 / std::sqrt(front * front + radius2);
    const double to_back = 1 / std::sqrt(back * back + radius2);
    const double nearest = to_front < to_back ? to_back : to_front;
    // The series knows nothing of the sheet, at which Bz jumps.
    const double of_sheet = one_if_positive(-front * back) * sheet_limit;
    const double of_rim = nearest * nearest * (1 / (coil_series_reach * coil_series_reach));
    const double holds = one_if_positive(1 - r2 * of_sheet) * one_if_positive(1 - r2 * of_rim);
    const CoilField first = coil_end_series(coil.radius, holds * r2, front, to_front);
    const CoilField second = coil_end_series(coil.radius, holds * r2, back, to_back);
    const double spread = holds * coil.amplitude * (first.spread - second.spread);
    samples.magnetic.x[i] += spread * x;
    samples.magnetic.y[i] += spread * y;
    samples.magnetic.z[i] += holds * coil.amplitude * (first.along - second.along);
    raise_to(samples.wavenumber[i], 1.5 * nearest);
    left_out[i] = 1 - holds;
  }
}

/// A thin cylindrical sheet of current.
class Solenoid final : public Element {
 public:
  Solenoid(double length, double radius, double central_field)
      : Element(Extent::centred(length + 2 * tail_length(length, radius))),
        coil_{length / 2, radius, central_field * std::hypot(length / 2, radius) / length} {}

  [[nodiscard]] Extent body() const override { return Extent::centred(2 * coil_.half_length); }

  void add_field(const FieldPoints& points, FieldSamples& samples) const override {
    alignas(64) Lanes left_out;
    add_coil_series(coil_, points, samples, left_out);
    const auto [half_length, radius, amplitude] = coil_;
    for (std::size_t i = 0; i < points.count; ++i) {
      if (left_out[i] == 0) {
        continue;
      }
      const auto [x, y, z] = points.position.get(i);
      const double r = std::sqrt(x * x + y * y);
      const CoilField first = coil_end_exact(radius, r, z + half_length);
      const CoilField second = coil_end_exact(radius, r, z - half_length);
      const double spread = first.spread - second.spread;
      samples.magnetic.add(i, amplitude * Vec3{spread * x, spread * y, first.along - second.along});
      // Sub-steps cannot end on the sheet, so they shrink towards it.
      const double from_sheet = norm({std::max(std::abs(z) - half_length, 0.0), r - radius, 0});
      raise_to(samples.wavenumber[i], 1 / std::max(from_sheet, 0.01 * radius));
    }
  }

 private:
  Coil coil_;
};

/// A single circular wire. Biot and Savart's integrals round it are two of Bulirsch's.
class WireLoop final : public Element {
 public:
  WireLoop(double radius, double central_field)
      : Element(Extent::centred(2 * tail_length(0, radius))),
        radius_(radius),
        central_field_(central_field) {}

  [[nodiscard]] Extent body() const override { return {0, 0}; }

  void add_field(const FieldPoints& points, FieldSamples& samples) const override {
    for (std::size_t i = 0; i < points.count; ++i) {
      const auto [x, y, z] = points.position.get(i);
      const double r = std::sqrt(x * x + y * y);
      const double far = norm({radius_ + r, 0, z});
      const double near = norm({radius_ - r, 0, z});
      const double kc = std::max(near / far, 1e-12);
      const double factor = 2 / constants::pi * central_field_ * radius_ * radius_ / (far * far * far);
      const double spread = r > 0 ? -z / r * bulirsch_integral(kc, kc, -1) : 0;
      const double along = (radius_ + r) * bulirsch_integral(kc, kc, (radius_ - r) / (radius_ + r));
      samples.magnetic.add(i, factor * Vec3{spread * x, spread * y, along});
      raise_to(samples.wavenumber[i], 2 / std::max(near, 0.01 * radius_));
    }
  }

 private:
  double radius_;
  double central_field_;
};

std::shared_ptr<const Element> build_solenoid(const ParameterValues& values) {
  if (values.get("length") == 0) {
    return std::make_shared<WireLoop>(values.get("radius"), values.get("field"));
  }
  return std::make_shared<Solenoid>(values.get("length"), values.get("radius"), values.get("field"));
}

}  // namespace

ElementType solenoid_type() {
  return {"solenoid",
          "A thin coil without iron, with its exact field inside and outside. It absorbs nothing.",
          {required_quantity("length", "of the coil; 0 for a single loop", dimension::length,
                             Range::non_negative),
           required_quantity("radius", "of the coil", dimension::length, Range::positive),
           required_quantity("field", "Bz at the centre", dimension::magnetic_field)},
          build_solenoid};
}

}  // namespace hornbeam
