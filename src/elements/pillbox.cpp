#include <algorithm>
#include <cmath>
#include <memory>

#include "core/constants.hpp"
#include "elements/axial_field.hpp"
#include "elements/parameters.hpp"

namespace hornbeam {
namespace {

/// The TM010 mode between closed walls: Ez = E J0(k r) cos, c Btheta = -E J1(k r) sin.
class ClosedPillbox final : public Element {
 public:
  ClosedPillbox(double length, double peak, const Oscillation& oscillation)
      : Element(Extent::centred(length)), peak_(peak), oscillation_(oscillation) {}

  void add_field(const FieldPoints& points, FieldSamples& samples) const override {
    Lanes cosine;
    Lanes sine;
    oscillation_.evaluate(points, cosine, sine);
    const double k = oscillation_.wavenumber();
    for (std::size_t i = 0; i < points.count; ++i) {
      const Vec3 point = points.position.get(i);
      const double kr2 = k * k * (point.x * point.x + point.y * point.y);
      if (kr2 > first_zero_of_j0 * first_zero_of_j0) {
        continue;  // beyond the cavity's wall
      }
      // Power series of J0(k r) and 2 J1(k r) / (k r), good to 1e-13 up to the wall.
      double j0 = 1;
      double j1_ratio = 1;
      for (int n = 10; n > 0; --n) {
        j0 = 1 - j0 * kr2 * (0.25 / (n * n));
        j1_ratio = 1 - j1_ratio * kr2 * (0.25 / (n * (n + 1)));
      }
      const double azimuthal = -peak_ * k / (2 * constants::speed_of_light) * j1_ratio * sine[i];
      samples.electric.z[i] += peak_ * j0 * cosine[i];
      samples.magnetic.add(i, {-azimuthal * point.y, azimuthal * point.x, 0});
      raise_to(samples.frequency[i], oscillation_.angular_frequency);
    }
  }

 private:
  double peak_;
  Oscillation oscillation_;
};

/// A gap between two beam pipes. Each end is a tanh that decays as the pipe's lowest mode does.
class OpenPillbox final : public AxialField {
 public:
  OpenPillbox(double length, double bore_radius, double peak, const Oscillation& oscillation)
      : AxialField(Extent::centred(length + 14 * bore_radius), FieldKind::electric, oscillation),
        half_length_(length / 2),
        bore_radius_(bore_radius),
        steepness_(first_zero_of_j0 / (2 * bore_radius)),
        amplitude_(peak / (2 * std::tanh(steepness_ * half_length_))) {}

  [[nodiscard]] Extent body() const override { return {-half_length_, half_length_}; }

  /// The series diverges a little beyond the bore. Three bore radii from the gap, the field is spent.
  [[nodiscard]] double series_radius(const Extent& depth) const override {
    const Extent near = Extent::centred(2 * half_length_ + 6 * bore_radius_);
    return amplitude_ != 0 && near.overlaps(depth) ? bore_radius_ : HUGE_VAL;
  }

 private:
  [[nodiscard]] AxisValue end_term(double s) const {
    const double t = std::tanh(steepness_ * s);
    const double first = amplitude_ * steepness_ * (1 - t * t);
    return {amplitude_ * t, first, -2 * steepness_ * t * first,
            steepness_ * steepness_ * (6 * t * t - 2) * first, 1 / std::max(1 / steepness_, std::abs(s))};
  }

  void on_axis(const FieldPoints& points, AxisLanes& axis) const override {
    for (std::size_t i = 0; i < points.count; ++i) {
      const double z = points.position.z[i];
      axis.set(i, end_term(z + half_length_) - end_term(z - half_length_));
    }
  }

  double half_length_;
  double bore_radius_;
  double steepness_;
  double amplitude_;
};

std::shared_ptr<const Element> build_pillbox(const ParameterValues& values) {
  const Oscillation oscillation = Oscillation::from(values);
  if (values.has("bore_radius")) {
    return std::make_shared<OpenPillbox>(values.get("length"), values.get("bore_radius"),
                                         required_peak(values), oscillation);
  }
  return std::make_shared<ClosedPillbox>(values.get("length"), required_peak(values), oscillation);
}

}  // namespace

ElementType pillbox_type() {
  return {"pillbox",
          "A cylindrical cavity in its TM010 mode. Its end walls are closed unless it has a bore.",
          {required_quantity("length", "between the end walls", dimension::length, Range::positive),
           peak_parameter("amplitude of Ez at the centre; required unless a gain is given"),
           required_quantity("frequency", "of the mode", dimension::frequency, Range::positive),
           phase_parameter(),
           optional_quantity("bore_radius", "of the beam holes, whose fringe fields act as lenses",
                             dimension::length, Range::positive)},
          build_pillbox};
}

}  // namespace hornbeam
