#include "hornbeam/api/beam.hpp"

#include "api/checked_bunch.hpp"
#include "api/edits.hpp"
#include "beam/species.hpp"
#include "beam/statistics.hpp"
#include "core/spelling.hpp"
#include "deck/beam.hpp"
#include "io/particles/openpmd.hpp"

namespace hornbeam {

Species species_named(std::string_view name) { return choose(named_species(), name, "species"); }

Bunch make_beam(const Settings& settings, std::vector<std::string>* notices) {
  Node section = section_of(settings);
  const Scope no_variables;
  std::vector<std::string> unwanted;
  Node no_deck = section_of({});
  Layout straight_line({no_deck, "", no_variables}, unwanted);
  Simulation simulation(single_rank());
  read_beam({section, "beam", no_variables}, straight_line, simulation,
            notices != nullptr ? *notices : unwanted);
  return std::move(simulation.beam);
}

void write_beam(const std::filesystem::path& path, const Bunch& bunch) {
  write_openpmd(path, with_unique_ids(bunch), single_rank());
}

Statistics compute_statistics(const Bunch& bunch) {
  check_bunch(bunch);
  return compute_statistics(bunch, single_rank());
}

}  // namespace hornbeam
