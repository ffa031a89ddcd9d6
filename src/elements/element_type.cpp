#include "elements/element_type.hpp"

#include <vector>

// To add an element, define NAME_type() in a source file of its own and list NAME here.
// clang-format off
#define HORNBEAM_ELEMENTS(ENTRY)   \
  ENTRY(aperture)                  \
  ENTRY(bounds)                    \
  ENTRY(dipole)                    \
  ENTRY(field_map)                 \
  ENTRY(handover)                  \
  ENTRY(iris)                      \
  ENTRY(multipole)                 \
  ENTRY(outlier_cut)               \
  ENTRY(perforated_plate)          \
  ENTRY(pillbox)                   \
  ENTRY(pipe)                      \
  ENTRY(quadrupole)                \
  ENTRY(rectangular_bend)          \
  ENTRY(removal_map)               \
  ENTRY(sector_bend)               \
  ENTRY(solenoid)                  \
  ENTRY(standing_wave_cavity)      \
  ENTRY(travelling_wave_structure) \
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
