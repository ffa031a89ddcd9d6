#include <cmath>
#include <memory>

#include "elements/element.hpp"
#include "elements/parameters.hpp"

namespace hornbeam {
namespace {

class Quadrupole final : public Element {
 public:
  Quadrupole(double length, double gradient) : Element(Extent::centred(length)), gradient_(gradient) {}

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

std::shared_ptr<const Element> build_quadrupole(const ParameterValues& values) {
  return std::make_shared<Quadrupole>(values.get("length"), values.get("gradient"));
}

}  // namespace

ElementType quadrupole_type() {
  return {"quadrupole",
          "A magnetic quadrupole with hard edges: Bx = gradient y, By = gradient x.",
          {required_quantity("length", "effective length", dimension::length, Range::positive),
           required_quantity("gradient", "a positive one focuses positive charges in x, and electrons in y",
                             dimension::magnetic_gradient)},
          build_quadrupole};
}

}  // namespace hornbeam
