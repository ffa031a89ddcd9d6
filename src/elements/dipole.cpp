#include <cmath>
#include <memory>
#include <utility>

#include "elements/dipole_field.hpp"
#include "elements/opening.hpp"
#include "elements/parameters.hpp"
#include "elements/uniform_field.hpp"

namespace hornbeam {
namespace {

class SoftDipole final : public Element {
 public:
  SoftDipole(double field, const Fringe& fringe, std::vector<PoleFace> faces, const Extent& extent,
             const Extent& width)
      : Element(extent),
        field_(field),
        fringe_(fringe),
        faces_(std::move(faces)),
        width_(width),
        gap_{HUGE_VAL, fringe.reach(), true} {}

  [[nodiscard]] Extent body() const override {
    return {extent().begin + fringe_.tail(), extent().end - fringe_.tail()};
  }
  [[nodiscard]] std::vector<Frame> sides() const override { return sides_of_box(width_, {}); }

  void add_field(const FieldPoints& points, FieldSamples& samples) const override {
    for (std::size_t i = 0; i < points.count; ++i) {
      const Vec3 point = points.position.get(i);
      if (!width_.holds(point.x)) {
        continue;
      }
      Vec3 share{0, 1, 0};
      for (const PoleFace& face : faces_) {
        const double distance = dot(face.outward, point - face.point);
        const std::complex<double> edge = fringe_.at(distance, point.y);
        share = share + Vec3{0, edge.real() - 1, 0} + edge.imag() * face.outward;
        raise_to(samples.wavenumber[i], fringe_.wavenumber(distance));
      }
      samples.magnetic.add(i, field_ * share);
    }
  }

  [[nodiscard]] bool may_absorb(const Extent& /*depth*/, double /*radius*/) const override { return true; }

  [[nodiscard]] std::optional<double> first_hit(const Vec3& from, const Vec3& to) const override {
    const auto share = gap_.first_hit(extent(), from, to);
    return share && width_.holds(std::lerp(from.x, to.x, *share)) ? share : std::nullopt;
  }

 private:
  double field_;
  Fringe fringe_;
  std::vector<PoleFace> faces_;
  Extent width_;
  Opening gap_;
};

std::shared_ptr<const Element> build_dipole(const ParameterValues& values) {
  const Fringe fringe = Fringe::from(values);
  const double half = values.get("length") / 2 + values.get_or("fringe_shift", 0);
  if (!(half > 0)) {
    throw ParameterError("fringe_shift", "the faces would pass each other", "Shift them by less.");
  }
  return make_dipole_field(
      values.get("field"), fringe, {{{0, 0, -half}, {0, 0, -1}}, {{0, 0, half}, {0, 0, 1}}},
      Extent::centred(2 * (half + fringe.tail())), Extent::centred(values.get_or("width", HUGE_VAL)));
}

}  // namespace

std::shared_ptr<const Element> make_dipole_field(double field, const Fringe& fringe,
                                                 std::vector<PoleFace> faces, const Extent& extent,
                                                 const Extent& width) {
  if (fringe.is_hard()) {
    return std::make_shared<UniformField>(extent, Vec3{}, Vec3{0, field, 0}, CrossSection{.x = width});
  }
  return std::make_shared<SoftDipole>(field, fringe, std::move(faces), extent, width);
}

std::vector<Parameter> with_dipole_fringe(std::vector<Parameter> parameters) {
  parameters.push_back(fringe_parameter());
  parameters.push_back(optional_quantity("fringe_b2", "the fringes' quadratic term", {.length = -2}));
  parameters.push_back(optional_quantity("fringe_shift", "moves both faces outward", dimension::length));
  return parameters;
}

ElementType dipole_type() {
  return {"dipole",
          "A rectangular magnet that leaves the line straight, such as a corrector. Its edges, hard or soft, "
          "focus vertically when crossed at an angle.",
          with_dipole_fringe(
              {required_quantity("length", "between the two faces", dimension::length, Range::positive),
               required_quantity("field", "By; a positive one bends electrons that move along +z towards +x",
                                 dimension::magnetic_field),
               optional_quantity("width", "full size along x; leave out for no limit", dimension::length,
                                 Range::positive)}),
          build_dipole};
}

}  // namespace hornbeam
