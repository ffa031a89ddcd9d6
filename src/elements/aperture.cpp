#include <cmath>
#include <memory>
#include <string>

#include "elements/opening.hpp"
#include "elements/parameters.hpp"

namespace hornbeam {
namespace {

class Aperture final : public Element {
 public:
  Aperture(double length, const Opening& opening) : Element(Extent::centred(length)), opening_(opening) {}

  [[nodiscard]] bool may_absorb(const Extent& /*depth*/, double radius) const override {
    return !opening_.contains_circle(radius / (1 - std::abs(opening_.flare) * extent().end));
  }

  [[nodiscard]] std::optional<double> first_hit(const Vec3& from, const Vec3& to) const override {
    return opening_.first_hit(extent(), from, to);
  }

 private:
  Opening opening_;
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
  const bool is_slit = shape == "rectangular" && values.has("half_width") != values.has("half_height");
  if (!is_slit) {
    expect("half_width", !round);
    expect("half_height", !round);
  }
  expect("radius", round);
  const double length = values.get("length");
  if (!round) {
    expect("exit_radius", false);
    return std::make_shared<Aperture>(
        length, Opening{values.get_or("half_width", HUGE_VAL), values.get_or("half_height", HUGE_VAL),
                        shape == "rectangular"});
  }
  const double growth = values.get_or("exit_radius", values.get("radius")) - values.get("radius");
  const double radius = values.get("radius") + growth / 2;
  if (growth != 0 && length == 0) {
    throw ParameterError("exit_radius", "a cone needs a length", "Give 'length' too.");
  }
  return std::make_shared<Aperture>(
      length, Opening{radius, radius, false, growth != 0 ? growth / radius / length : 0});
}

}  // namespace

ElementType aperture_type() {
  return {"aperture",
          "A plate or pipe that absorbs the particles outside its opening.",
          {{.name = "shape",
            .description = "of the opening",
            .kind = ParameterKind::choice,
            .presence = Presence::optional,
            .fallback = std::string("round"),
            .choices = {"round", "elliptical", "rectangular"}},
           optional_quantity("radius", "of a round opening", dimension::length, Range::positive),
           optional_quantity("exit_radius", "makes a round opening a cone, from `radius` to this",
                             dimension::length, Range::positive),
           optional_quantity("half_width", "along x, of the other shapes; a rectangle without it is a slit",
                             dimension::length, Range::positive),
           optional_quantity("half_height", "likewise along y", dimension::length, Range::positive),
           optional_quantity("length", "thickness along z", dimension::length, Range::non_negative, 0.0)},
          build_aperture};
}

}  // namespace hornbeam
