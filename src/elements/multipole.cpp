#include <cmath>
#include <complex>
#include <memory>

#include "elements/fringe.hpp"
#include "elements/opening.hpp"
#include "elements/parameters.hpp"

namespace hornbeam {
namespace {

class HardQuadrupole final : public Element {
 public:
  HardQuadrupole(double length, double gradient) : Element(Extent::centred(length)), gradient_(gradient) {}

  void add_field(const FieldPoints& points, FieldSamples& samples) const override {
    const double wavenumber = 1 / (extent().end - extent().begin);
    for (std::size_t i = 0; i < points.count; ++i) {
      samples.magnetic.x[i] += gradient_ * points.position.y[i];
      samples.magnetic.y[i] += gradient_ * points.position.x[i];
      raise_to(samples.gradient[i], std::abs(gradient_));
      raise_to(samples.wavenumber[i], wavenumber);
    }
  }

 private:
  double gradient_;
};

/// With w = (x + i y) / radius and the profile g(z), B is the gradient of the potential
///   field radius Im(w^m) / m (g - r^2 g'' / (4 (m + 1)) + r^4 g'''' / (32 (m + 1) (m + 2))),
/// the start of the series that solves Laplace's equation.
class Multipole final : public Element {
 public:
  Multipole(double length, int pole_pairs, double field, double radius, const Fringe& fringe)
      : Element(Extent::centred(length + 2 * fringe.tail())),
        length_(length),
        pole_pairs_(pole_pairs),
        field_(field),
        radius_(radius),
        fringe_(fringe),
        bore_{fringe.reach(), fringe.reach()} {}

  [[nodiscard]] Extent body() const override { return Extent::centred(length_); }

  [[nodiscard]] double series_radius(const Extent& depth) const override {
    return field_ == 0 ? HUGE_VAL : fringe_.series_radius(depth, length_);
  }

  void add_field(const FieldPoints& points, FieldSamples& samples) const override {
    const double m = pole_pairs_;
    const double second = -1 / (4 * (m + 1));
    const double fourth = 1 / (32 * (m + 1) * (m + 2));
    const Plateau plateau = fringe_.plateau(points, length_);
    for (std::size_t i = 0; i < points.count; ++i) {
      const auto [x, y, z] = points.position.get(i);
      const double r2 = x * x + y * y;
      const std::complex w(x / radius_, y / radius_);
      std::complex<double> slope = field_;
      for (int power = 2; power < pole_pairs_; ++power) {
        slope *= w;
      }
      const std::complex<double> body = slope * w;  // By + i Bx
      const double potential = radius_ * (body * w).imag() / m;
      std::array<double, 6> g;
      std::ranges::transform(plateau.shares, g.begin(), [i](const Lanes& lanes) { return lanes[i]; });
      const double share = g[0] + r2 * (second * g[2] + r2 * fourth * g[4]);
      const double radial = potential * (2 * second * g[2] + 4 * r2 * fourth * g[4]);
      samples.magnetic.add(i, {body.imag() * share + radial * x, body.real() * share + radial * y,
                               potential * (g[1] + r2 * (second * g[3] + r2 * fourth * g[5]))});
      raise_to(samples.gradient[i], (m - 1) * std::sqrt(std::norm(slope)) / radius_ * g[0]);
      raise_to(samples.wavenumber[i], fringe_.is_hard() ? 1 / length_ : plateau.wavenumber[i]);
    }
  }

  [[nodiscard]] bool may_absorb(const Extent& /*depth*/, double radius) const override {
    return !bore_.contains_circle(radius);
  }

  [[nodiscard]] std::optional<double> first_hit(const Vec3& from, const Vec3& to) const override {
    return bore_.first_hit(extent(), from, to);
  }

 private:
  double length_;
  int pole_pairs_;
  double field_;
  double radius_;
  Fringe fringe_;
  Opening bore_;
};

std::shared_ptr<const Element> build_quadrupole(const ParameterValues& values) {
  const Fringe fringe = Fringe::from(values);
  if (fringe.is_hard()) {
    return std::make_shared<HardQuadrupole>(values.get("length"), values.get("gradient"));
  }
  return std::make_shared<Multipole>(values.get("length"), 2, values.get("gradient"), 1, fringe);
}

std::shared_ptr<const Element> build_multipole(const ParameterValues& values) {
  const double poles = values.get("poles");
  if (poles < 4 || poles > 40 || std::fmod(poles, 2) != 0) {
    throw ParameterError("poles", "a multipole has an even number of poles, from 4 to 40",
                         "Give 6 for a sextupole and 8 for an octupole. Two poles are a dipole.");
  }
  return std::make_shared<Multipole>(values.get("length"), static_cast<int>(poles / 2), values.get("field"),
                                     values.get("radius"), Fringe::from(values));
}

}  // namespace

ElementType multipole_type() {
  return {
      "multipole",
      "A magnet with By + i Bx = field ((x + i y) / radius)^(poles / 2 - 1). A turn about z by 180 degrees "
      "over `poles` makes it skew.",
      {{.name = "poles",
        .description = "6 for a sextupole, 8 for an octupole",
        .kind = ParameterKind::integer,
        .range = Range::positive},
       required_quantity("length", "effective length", dimension::length, Range::positive),
       required_quantity("field", "By at x = `radius`", dimension::magnetic_field),
       required_quantity("radius", "the reference radius; it is no aperture", dimension::length,
                         Range::positive),
       fringe_parameter()},
      build_multipole};
}

ElementType quadrupole_type() {
  return {"quadrupole",
          "A magnetic quadrupole: Bx = gradient y, By = gradient x.",
          {required_quantity("length", "effective length", dimension::length, Range::positive),
           required_quantity("gradient", "a positive one focuses positive charges in x, and electrons in y",
                             dimension::magnetic_gradient),
           fringe_parameter()},
          build_quadrupole};
}

}  // namespace hornbeam
