#include "elements/element_type.hpp"

#include <vector>

// To add an element, define NAME_type() in a source file of its own and list NAME here.
// clang-format off
#define HORNBEAM_ELEMENTS(ENTRY) \
  ENTRY(aperture)                \
  ENTRY(dipole)                  \
  ENTRY(field_map)               \
  ENTRY(pillbox)                 \
  ENTRY(quadrupole)              \
  ENTRY(solenoid)                \
  ENTRY(standing_wave_cavity)    \
  ENTRY(uniform_field)
// clang-format on

namespace hornbeam {

#define HORNBEAM_DECLARE(name) ElementType name##_type();
HORNBEAM_ELEMENTS(HORNBEAM_DECLARE)

std::span<const ElementType> element_types() {
#define HORNBEAM_DESCRIBE(name) name##_type(),
  static const std::vector<ElementType> types{HORNBEAM_ELEMENTS(HORNBEAM_DESCRIBE)};
  return types;
}

}  // namespace hornbeam
