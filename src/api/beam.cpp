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
  return read_beam({section, "beam", no_variables}, std::nullopt, notices != nullptr ? *notices : unwanted,
                   single_rank());
}

void write_beam(const std::filesystem::path& path, const Bunch& bunch) {
  write_openpmd(path, with_unique_ids(bunch), single_rank());
}

Statistics compute_statistics(const Bunch& bunch) {
  check_bunch(bunch);
  return compute_statistics(bunch, single_rank());
}

}  // namespace hornbeam
