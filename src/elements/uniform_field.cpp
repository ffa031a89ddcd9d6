#include "elements/uniform_field.hpp"

#include <algorithm>
#include <memory>

#include "elements/parameters.hpp"

namespace hornbeam {

void UniformField::add_field(const FieldPoints& points, FieldSamples& samples) const {
  for (std::size_t i = 0; i < points.count; ++i) {
    const double share = section_.holds(points.position.get(i)) ? 1 : 0;
    samples.electric.add(i, share * electric_);
    samples.magnetic.add(i, share * magnetic_);
  }
  // Sub-steps cannot end on a round wall, so they shrink towards it.
  for (std::size_t i = 0; i < points.count && std::isfinite(section_.radius); ++i) {
    const double from_wall =
        std::abs(std::hypot(points.position.x[i], points.position.y[i]) - section_.radius);
    raise_to(samples.wavenumber[i], 1 / std::max(from_wall, 1e-3 * section_.radius));
  }
}

// div B = 0 gives the radial part, which makes a solenoid focus, and curl B = 0 the part along z, which
// gives a dipole its edge focusing.
Vec3 UniformField::entrance_fringe(const Vec3& point) const {
  if (!section_.holds(point)) {
    return {};
  }
  return {-point.x * magnetic_.z / 2, -point.y * magnetic_.z / 2,
          point.x * magnetic_.x + point.y * magnetic_.y};
}

namespace {

std::shared_ptr<const Element> build_uniform_field(const ParameterValues& values) {
  return std::make_shared<UniformField>(
      Extent::centred(values.get_or("length", HUGE_VAL)),
      Vec3{values.get("ex"), values.get("ey"), values.get("ez")},
      Vec3{values.get("bx"), values.get("by"), values.get("bz")},
      CrossSection{Extent::centred(values.get_or("width", HUGE_VAL)),
                   Extent::centred(values.get_or("height", HUGE_VAL)), values.get_or("radius", HUGE_VAL)});
}

}  // namespace

ElementType uniform_field_type() {
  return {
      "uniform_field",
      "Constant electric and magnetic fields. With a length, E ends as on a grid, and B in a thin fringe "
      "that focuses. At the sides of a box or cylinder both simply stop.",
      {optional_quantity("ex", "electric field along x", dimension::electric_field, Range::any, 0.0),
       optional_quantity("ey", "electric field along y", dimension::electric_field, Range::any, 0.0),
       optional_quantity("ez", "electric field along z", dimension::electric_field, Range::any, 0.0),
       optional_quantity("bx", "magnetic field along x", dimension::magnetic_field, Range::any, 0.0),
       optional_quantity("by", "magnetic field along y", dimension::magnetic_field, Range::any, 0.0),
       optional_quantity("bz", "magnetic field along z", dimension::magnetic_field, Range::any, 0.0),
       optional_quantity("length", "full size along z; leave out for no limit", dimension::length,
                         Range::positive),
       optional_quantity("width", "likewise along x", dimension::length, Range::positive),
       optional_quantity("height", "likewise along y", dimension::length, Range::positive),
       optional_quantity("radius", "of a cylinder about z; likewise", dimension::length, Range::positive)},
      build_uniform_field};
}

}  // namespace hornbeam
