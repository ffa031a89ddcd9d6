#include "deck/csr.hpp"

#include <fmt/format.h>

#include "elements/parameters.hpp"

namespace hornbeam {

const KeyTable csr_keys{
    .parameters = {
        optional_quantity("gap", "the full height between the plates that shield it; none if left out",
                          dimension::length, Range::positive),
        optional_flag("enabled", "false turns it off, as for a comparison with --set", true)}};

void read_csr(const Value& value, Simulation& simulation) {
  const Section section(value, csr_keys);
  if (!section.flag("enabled")) {
    return;
  }
  for (const Companion& other : simulation.companions) {
    const Species& first = simulation.beam.species;
    if (other.bunch.species.charge != first.charge || other.bunch.species.rest_energy != first.rest_energy) {
      value.fail(
          fmt::format("CSR is that of one species on one orbit, and the beam '{}' is of another", other.name),
          "Leave out that beam, or 'csr'.");
    }
  }
  if (section.has("gap") && simulation.space_charge && simulation.walls.pipe_radius) {
    section["gap"].fail("these plates and space_charge.pipe would both shield the space charge",
                        "Leave out the pipe: the plates stand for the chamber.");
  }
  simulation.csr = {section.optional_number("gap")};
  if (simulation.start_leg != 0) {
    simulation.warnings.emplace_back(
        "the beam starts behind a bend, whose CSR is missing: the orbit before the start is taken to be "
        "straight. Start before the first bend");
  }
}

}  // namespace hornbeam
