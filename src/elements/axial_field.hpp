#pragma once

#include <cmath>

#include "elements/element.hpp"
#include "elements/oscillation.hpp"

namespace hornbeam {

enum class FieldKind { electric, magnetic };

/// A field's z component on the axis, with its first three derivatives along z.
struct AxisValue {
  double value = 0;
  double first = 0;
  double second = 0;
  double third = 0;
  double wavenumber = 0;  ///< see FieldSamples
};

/// The field of a magnet or gap as the difference of what its two ends contribute.
inline AxisValue operator-(const AxisValue& a, const AxisValue& b) {
  return {a.value - b.value, a.first - b.first, a.second - b.second, a.third - b.third,
          a.wavenumber < b.wavenumber ? b.wavenumber : a.wavenumber};
}

struct alignas(64) AxisLanes {
  Lanes value;
  Lanes first;
  Lanes second;
  Lanes third;
  Lanes wavenumber;

  [[nodiscard]] AxisValue get(std::size_t i) const { return {value[i], first[i], second[i], third[i]}; }

  void set(std::size_t i, const AxisValue& axis) {
    value[i] = axis.value;
    first[i] = axis.first;
    second[i] = axis.second;
    third[i] = axis.third;
    wavenumber[i] = axis.wavenumber;
  }
};

/// Where the term in r^2 of the expansion, -r^2 `source` / 4, reaches half the `peak`. The first term that is
/// left out is then a tenth of the peak or so, and grows as r^4.
inline double radius_of_series(double peak, double source) {
  return source == 0 ? HUGE_VAL : std::sqrt(2 * std::abs(peak / source));
}

/// With F on the axis, k = omega / c and G = F'' + k^2 F, Maxwell's equations give
///   along z:  (F - r^2 G / 4) cos,    along r:  (-r F' / 2 + r^3 G' / 16) cos,
/// and around the axis (r F / 2 - r^3 G / 16) sin, times -omega / c^2 for the B of an electric mode and
/// times omega for the E of a magnetic one.
struct AxialSeries {
  AxialSeries(FieldKind kind, const Oscillation& oscillation, int order)
      : is_electric(kind == FieldKind::electric),
        k_squared(oscillation.wavenumber() * oscillation.wavenumber()),
        induction(is_electric ? -oscillation.wavenumber() / constants::speed_of_light
                              : oscillation.angular_frequency),
        square(order >= 2 ? 1.0 / 4 : 0),
        cube(order >= 3 ? 1.0 / 16 : 0) {}

  /// What goes as the cosine.
  [[nodiscard]] Vec3 main(const AxisValue& axis, const Vec3& point) const {
    const double r2 = point.x * point.x + point.y * point.y;
    const double radial = r2 * cube * (axis.third + k_squared * axis.first) - axis.first / 2;
    return {radial * point.x, radial * point.y,
            axis.value - r2 * square * (axis.second + k_squared * axis.value)};
  }

  /// What goes as the sine.
  [[nodiscard]] Vec3 induced(const AxisValue& axis, const Vec3& point) const {
    const double r2 = point.x * point.x + point.y * point.y;
    const double around = induction * (axis.value / 2 - r2 * cube * (axis.second + k_squared * axis.value));
    return {-around * point.y, around * point.x, 0};
  }

  bool is_electric;
  double k_squared;
  double induction;
  double square;
  double cube;
};

/// A field of rotational symmetry, expanded in r from its values on the axis, to third order at most.
class AxialField : public Element {
 public:
  AxialField(const Extent& extent, FieldKind kind, const Oscillation& oscillation, int order = 3)
      : Element(extent), series_(kind, oscillation, order), oscillation_(oscillation) {}

  void add_field(const FieldPoints& points, FieldSamples& samples) const final;

 private:
  virtual void on_axis(const FieldPoints& points, AxisLanes& axis) const = 0;

  AxialSeries series_;
  Oscillation oscillation_;
};

}  // namespace hornbeam
