#include <cmath>
#include <memory>

#include "elements/axial_field.hpp"
#include "elements/parameters.hpp"

namespace hornbeam {
namespace {

/// How far the field reaches beyond the coil before it is below 1e-6 of the central field. At a distance d
/// that ratio is less than radius^2 hypot(length / 2, radius) / d^3.
double tail_length(double length, double radius) {
  return 100 * std::cbrt(radius * radius * std::hypot(length / 2, radius));
}

/// A thin cylindrical sheet of current. On its axis each end contributes s / sqrt(s^2 + radius^2).
class Solenoid final : public AxialField {
 public:
  Solenoid(double length, double radius, double central_field)
      : AxialField(Extent::centred(length + 2 * tail_length(length, radius)), FieldKind::magnetic, {}),
        half_length_(length / 2),
        radius_(radius),
        amplitude_(central_field * std::hypot(half_length_, radius) / length) {}

  [[nodiscard]] Extent body() const override { return {-half_length_, half_length_}; }

 private:
  [[nodiscard]] AxisValue end_term(double s) const {
    const double r2 = radius_ * radius_;
    const double inverse = 1 / std::sqrt(s * s + r2);
    const double inverse2 = inverse * inverse;
    const double first = amplitude_ * r2 * inverse * inverse2;
    return {amplitude_ * s * inverse, first, -3 * s * first * inverse2,
            3 * (4 * s * s - r2) * first * inverse2 * inverse2, 1.5 * inverse};
  }

  void on_axis(const FieldPoints& points, AxisLanes& axis) const override {
    for (std::size_t i = 0; i < points.count; ++i) {
      const double z = points.position.z[i];
      axis.set(i, end_term(z + half_length_) - end_term(z - half_length_));
    }
  }

  double half_length_;
  double radius_;
  double amplitude_;
};

std::shared_ptr<const Element> build_solenoid(const ParameterValues& values) {
  return std::make_shared<Solenoid>(values.get("length"), values.get("radius"), values.get("field"));
}

}  // namespace

ElementType solenoid_type() {
  return {"solenoid",
          "A thin coil without iron, with its fringe fields, expanded to third order in r.",
          {required_quantity("length", "of the coil", dimension::length, Range::positive),
           required_quantity("radius", "of the coil", dimension::length, Range::positive),
           required_quantity("field", "Bz at the centre", dimension::magnetic_field)},
          build_solenoid};
}

}  // namespace hornbeam
