#include <algorithm>
#include <cmath>
#include <memory>
#include <string>

#include "elements/element.hpp"
#include "elements/parameters.hpp"

namespace hornbeam {
namespace {

class Aperture final : public Element {
 public:
  Aperture(double length, double half_width, double half_height, bool rectangular)
      : Element(Extent::centred(length)),
        half_width_(half_width),
        half_height_(half_height),
        rectangular_(rectangular) {}

  [[nodiscard]] bool absorbs() const override { return true; }

  [[nodiscard]] std::optional<double> first_hit(const Vec3& from, const Vec3& to) const override {
    if (std::max(from.z, to.z) < extent().begin || std::min(from.z, to.z) > extent().end) {
      return std::nullopt;
    }
    const Vec3 way = to - from;
    double enter = 0;
    double leave = 1;
    if (way.z != 0) {
      const double first = (extent().begin - from.z) / way.z;
      const double second = (extent().end - from.z) / way.z;
      enter = std::max(0.0, std::min(first, second));
      leave = std::min(1.0, std::max(first, second));
    }
    // The opening is convex, so a line that is clear at both ends is clear throughout.
    if (!is_clear(from + enter * way)) {
      return enter;
    }
    if (is_clear(from + leave * way)) {
      return std::nullopt;
    }
    for (int halving = 0; halving < 50; ++halving) {
      const double middle = (enter + leave) / 2;
      (is_clear(from + middle * way) ? enter : leave) = middle;
    }
    return leave;
  }

 private:
  [[nodiscard]] bool is_clear(const Vec3& point) const {
    const double x = point.x / half_width_;
    const double y = point.y / half_height_;
    return (rectangular_ ? std::max(x * x, y * y) : x * x + y * y) <= 1;
  }

  double half_width_;
  double half_height_;
  bool rectangular_;
};

std::shared_ptr<const Element> build_aperture(const ParameterValues& values) {
  const auto& shape = values.get<std::string>("shape");
  const bool round = shape == "round";
  const std::string remedy =
      "Give 'radius' for a round aperture, or 'half_width' and 'half_height' with 'shape: elliptical' or "
      "'shape: rectangular'.";
  const auto expect = [&](const std::string& name, bool wanted) {
    if (values.has(name) == wanted) {
      return;
    }
    throw ParameterError(
        name, "an aperture of shape '" + shape + (wanted ? "' needs '" : "' takes no '") + name + "'",
        remedy);
  };
  expect("half_width", !round);
  expect("half_height", !round);
  expect("radius", round);
  return std::make_shared<Aperture>(values.get("length"), values.get(round ? "radius" : "half_width"),
                                    values.get(round ? "radius" : "half_height"), shape == "rectangular");
}

}  // namespace

ElementType aperture_type() {
  return {
      "aperture",
      "A plate or pipe that absorbs the particles outside its opening.",
      {{.name = "shape",
        .description = "of the opening",
        .kind = ParameterKind::choice,
        .presence = Presence::optional,
        .fallback = std::string("round"),
        .choices = {"round", "elliptical", "rectangular"}},
       optional_quantity("radius", "of a round opening", dimension::length, Range::positive),
       optional_quantity("half_width", "along x, of the other shapes", dimension::length, Range::positive),
       optional_quantity("half_height", "along y, of the other shapes", dimension::length, Range::positive),
       optional_quantity("length", "thickness along z", dimension::length, Range::non_negative, 0.0)},
      build_aperture};
}

}  // namespace hornbeam
