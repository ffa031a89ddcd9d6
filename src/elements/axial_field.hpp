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

/// A field of rotational symmetry, expanded in r from its values on the axis, to third order at most.
class AxialField : public Element {
 public:
  AxialField(const Extent& extent, FieldKind kind, const Oscillation& oscillation, int order = 3)
      : Element(extent), kind_(kind), oscillation_(oscillation), order_(order) {}

  void add_field(const FieldPoints& points, FieldSamples& samples) const final;

 private:
  virtual void on_axis(const FieldPoints& points, AxisLanes& axis) const = 0;

  FieldKind kind_;
  Oscillation oscillation_;
  int order_;
};

}  // namespace hornbeam
