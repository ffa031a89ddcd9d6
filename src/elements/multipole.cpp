#include <algorithm>
#include <cmath>
#include <complex>
#include <memory>
#include <string>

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
      std::complex<double> slope = field_;  // a dipole has none, which m - 1 sees to below
      for (int power = 2; power < pole_pairs_; ++power) {
        slope *= w;
      }
      const std::complex<double> body = pole_pairs_ == 1 ? slope : slope * w;  // By + i Bx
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

struct QuadrupoleProfile {
  double length = 0;
  double gradient = 0;  ///< far inside a long one
  Fringe fringe;
  double cubic = 0;  ///< 1 with the terms in g'', and 0 without
  double flat = 0;   ///< m; the gradient is whole within this distance of the middle
};

HORNBEAM_LANE_LOOPS void add_nearer_face_field(const QuadrupoleProfile profile, const FieldPoints& points,
                                               FieldSamples& __restrict samples) {
  const double b1 = profile.fringe.b1;
  const std::size_t count = points.count;
  for (std::size_t i = 0; i < count; ++i) {
    const double x = points.position.x[i];
    const double y = points.position.y[i];
    const double z = points.position.z[i];
    const double distance = std::abs(z) - profile.length / 2;
    const double soft = lane_tanh(b1 * distance / 2);
    const double t = std::abs(z) < profile.flat ? -1 : soft;
    const double g = profile.gradient * (1 - t) / 2;
    const double fall = profile.gradient * b1 * (1 - t * t) / 4;
    const double cubic = profile.cubic * b1 * t * fall / 12;
    samples.magnetic.x[i] += y * (g - cubic * (3 * x * x + y * y));
    samples.magnetic.y[i] += x * (g - cubic * (x * x + 3 * y * y));
    samples.magnetic.z[i] -= std::copysign(1.0, z) * fall * x * y;
    raise_to(samples.gradient[i], std::abs(g));
    raise_to(samples.wavenumber[i], profile.fringe.wavenumber(distance));
  }
}

/// That of ASTRA and IMPACT-T. Its gradient g(z) follows the nearer face alone, and B is the gradient of
/// x y g, with or without the cubic terms of Multipole.
class NearerFaceQuadrupole final : public Element {
 public:
  NearerFaceQuadrupole(const QuadrupoleProfile& profile, double field_length)
      : Element(Extent::centred(field_length)), profile_(profile) {}

  [[nodiscard]] Extent body() const override {
    return Extent::centred(std::min(profile_.length, 2 * extent().end));
  }
  /// The field jumps where the fringes end inside, or meet.
  [[nodiscard]] std::vector<Frame> sides() const override {
    return profile_.flat > 0 ? std::vector<Frame>{{{0, 0, -profile_.flat}}, {{0, 0, profile_.flat}}}
                             : std::vector<Frame>(1);
  }

  void add_field(const FieldPoints& points, FieldSamples& samples) const override {
    add_nearer_face_field(profile_, points, samples);
  }

 private:
  QuadrupoleProfile profile_;
};

std::shared_ptr<const Element> build_astra_quadrupole(QuadrupoleProfile profile) {
  const double b1 = profile.fringe.b1;
  const double tail = 6 / b1;  // 1.5 of ASTRA's bores, on either side of a face
  profile.flat = profile.length / 2 - tail;
  if (profile.flat < 0) {
    profile.gradient *= 1 + std::exp(-b1 * profile.length / 2);
  }
  return std::make_shared<NearerFaceQuadrupole>(profile, profile.length + 2 * tail);
}

std::shared_ptr<const Element> build_quadrupole(const ParameterValues& values) {
  const double length = values.get("length");
  const double gradient = required_field(values, "gradient", "strength");
  const Fringe fringe = Fringe::from(values);
  const std::string model = values.has("fringe_model") ? values.get<std::string>("fringe_model") : "";
  if (!model.empty() && fringe.is_hard()) {
    throw ParameterError("fringe_model", "a magnet with hard edges has no fringe",
                         "Give 'fringe_b1' too, or leave out 'fringe_model'.");
  }
  if (model == "impact") {
    return std::make_shared<NearerFaceQuadrupole>(QuadrupoleProfile{length, gradient, fringe, 1},
                                                  values.get_or("field_length", length + 2 * fringe.tail()));
  }
  if (values.has("field_length")) {
    throw ParameterError("field_length", "only the fringe model 'impact' is cut at a given length",
                         "Give 'fringe_model: impact', or leave out 'field_length'.");
  }
  if (model == "astra") {
    return build_astra_quadrupole({length, gradient, fringe});
  }
  if (fringe.is_hard()) {
    return std::make_shared<HardQuadrupole>(length, gradient);
  }
  return std::make_shared<Multipole>(length, 2, gradient, 1, fringe);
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
           optional_quantity("gradient", "a positive one focuses positive charges in x, and electrons in y",
                             dimension::magnetic_gradient),
           optional_quantity(
               "strength",
               "in place of `gradient`: that over the beam's [rigidity](lattices.md#magnets-set-by-strength)",
               {.length = -2}),
           fringe_parameter(),
           choice_without_default(
               "fringe_model",
               "for the [fringes of those programs](lattices.md#the-magnets-of-astra-and-impact-t)",
               {"astra", "impact"}),
           optional_quantity("field_length", "with `impact`: the full length beyond which the tails are cut",
                             dimension::length, Range::positive)},
          build_quadrupole};
}

}  // namespace hornbeam
