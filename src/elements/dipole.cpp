#include <memory>

#include "elements/parameters.hpp"
#include "elements/uniform_field.hpp"

namespace hornbeam {
namespace {

std::shared_ptr<const Element> build_dipole(const ParameterValues& values) {
  return std::make_shared<UniformField>(Extent::centred(values.get("length")), Vec3{},
                                        Vec3{0, values.get("field"), 0});
}

}  // namespace

ElementType dipole_type() {
  return {"dipole",
          "A rectangular magnet with hard edges, which focus vertically when crossed at an angle.",
          {required_quantity("length", "between the two faces", dimension::length, Range::positive),
           required_quantity("field", "By; a positive one bends electrons that move along +z towards +x",
                             dimension::magnetic_field)},
          build_dipole};
}

}  // namespace hornbeam
