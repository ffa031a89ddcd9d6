#include "deck/csr.hpp"

#include "elements/parameters.hpp"

namespace hornbeam {

const KeyTable csr_keys{
    .parameters = {
        optional_quantity("gap", "the full height between the plates that shield it; none if left out",
                          dimension::length, Range::positive),
        {.name = "enabled",
         .description = "false turns it off, as for a comparison with --set",
         .kind = ParameterKind::flag,
         .presence = Presence::optional,
         .fallback = true}}};

void read_csr(const Value& value, Simulation& simulation) {
  const Section section(value, csr_keys);
  if (!section.values().get<bool>("enabled")) {
    return;
  }
  simulation.csr = {section.optional_number("gap")};
  if (simulation.start_leg != 0) {
    simulation.warnings.emplace_back(
        "the beam starts behind a bend, whose CSR is missing: the orbit before the start is taken to be "
        "straight. Start before the first bend");
  }
}

}  // namespace hornbeam
