#include "elements/element_type.hpp"

#include <algorithm>
#include <vector>

#include "elements/parameters.hpp"

// To add an element, define NAME_type() in a source file of its own and list NAME here.
// clang-format off
#define HORNBEAM_ELEMENTS(ENTRY)   \
  ENTRY(aperture)                  \
  ENTRY(bounds)                    \
  ENTRY(deflecting_cavity)         \
  ENTRY(dipole)                    \
  ENTRY(drift)                     \
  ENTRY(field_map)                 \
  ENTRY(handover)                  \
  ENTRY(iris)                      \
  ENTRY(multipole)                 \
  ENTRY(outlier_cut)               \
  ENTRY(perforated_plate)          \
  ENTRY(pillbox)                   \
  ENTRY(pipe)                      \
  ENTRY(quadrilateral_dipole)      \
  ENTRY(quadrupole)                \
  ENTRY(rectangular_bend)          \
  ENTRY(removal_map)               \
  ENTRY(sector_bend)               \
  ENTRY(solenoid)                  \
  ENTRY(standing_wave_cavity)      \
  ENTRY(traced_bend)               \
  ENTRY(travelling_wave_structure) \
  ENTRY(uniform_field)
// clang-format on

namespace hornbeam {
namespace {

/// Whatever has a phase can be phased. The deck replaces these keys before the element is built for good.
ElementType with_phasing_keys(ElementType type) {
  const auto phase = std::ranges::find(type.parameters, "phase", &Parameter::name);
  if (std::ranges::count(type.parameters, "deflecting_voltage", &Parameter::name) > 0) {
    type.parameters.insert(
        phase + 1,
        {optional_quantity("off_crest",
                           "in place of `phase`: the phase from the greatest deflection towards +x",
                           dimension::angle),
         optional_quantity(
             "off_zero_crossing",
             "in place of `phase`: the phase from the zero crossing that deflects the tail towards +x",
             dimension::angle)});
  } else if (phase != type.parameters.end()) {
    type.parameters.insert(
        phase + 1,
        {optional_quantity(
             "off_crest",
             "in place of `phase`: the phase from [crest](lattices.md#phasing); below zero, the tail "
             "gains more than the head",
             dimension::angle),
         optional_quantity("off_zero_crossing",
                           "in place of `phase`: the phase from the zero crossing that bunches",
                           dimension::angle),
         optional_quantity(
             "energy_gain",
             "in place of an amplitude: what the beam's centre is to gain; on crest unless a phase is given",
             dimension::energy),
         optional_quantity("crest_gain", "in place of an amplitude: what it would gain on crest",
                           dimension::energy, Range::non_negative)});
  }
  return type;
}

}  // namespace

#define HORNBEAM_DECLARE(name) ElementType name##_type();
HORNBEAM_ELEMENTS(HORNBEAM_DECLARE)

std::span<const ElementType> element_types() {
#define HORNBEAM_DESCRIBE(name) with_phasing_keys(name##_type()),
  static const std::vector<ElementType> types{HORNBEAM_ELEMENTS(HORNBEAM_DESCRIBE)};
  return types;
}

}  // namespace hornbeam
