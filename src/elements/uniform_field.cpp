#include "elements/uniform_field.hpp"

#include <memory>

#include "elements/parameters.hpp"

namespace hornbeam {

void UniformField::add_field(const FieldPoints& points, FieldSamples& samples) const {
  for (std::size_t i = 0; i < points.count; ++i) {
    samples.electric.add(i, electric_);
    samples.magnetic.add(i, magnetic_);
  }
}

// div B = 0 gives the radial part, which makes a solenoid focus, and curl B = 0 the part along z, which
// gives a dipole its edge focusing.
Vec3 UniformField::entrance_fringe(const Vec3& point) const {
  return {-point.x * magnetic_.z / 2, -point.y * magnetic_.z / 2,
          point.x * magnetic_.x + point.y * magnetic_.y};
}

namespace {

std::shared_ptr<const Element> build_uniform_field(const ParameterValues& values) {
  return std::make_shared<UniformField>(
      values.has("length") ? Extent::centred(values.get("length")) : Extent{},
      Vec3{values.get("ex"), values.get("ey"), values.get("ez")},
      Vec3{values.get("bx"), values.get("by"), values.get("bz")});
}

}  // namespace

ElementType uniform_field_type() {
  return {"uniform_field",
          "Constant electric and magnetic fields. With a length, E ends as on a grid, and B in a thin fringe "
          "that focuses.",
          {optional_quantity("ex", "electric field along x", dimension::electric_field, Range::any, 0.0),
           optional_quantity("ey", "electric field along y", dimension::electric_field, Range::any, 0.0),
           optional_quantity("ez", "electric field along z", dimension::electric_field, Range::any, 0.0),
           optional_quantity("bx", "magnetic field along x", dimension::magnetic_field, Range::any, 0.0),
           optional_quantity("by", "magnetic field along y", dimension::magnetic_field, Range::any, 0.0),
           optional_quantity("bz", "magnetic field along z", dimension::magnetic_field, Range::any, 0.0),
           optional_quantity("length", "leave out to fill all space", dimension::length, Range::positive)},
          build_uniform_field};
}

}  // namespace hornbeam
