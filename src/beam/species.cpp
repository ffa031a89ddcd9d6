#include "beam/species.hpp"

#include <algorithm>
#include <array>

#include "core/constants.hpp"

namespace hornbeam {

std::span<const Species> named_species() {
  constexpr double electron = constants::electron_rest_energy;
  constexpr double proton = constants::proton_rest_energy;
  constexpr double muon = 105658375.5;  // eV, CODATA 2018
  // The ions' binding energies, about 1e-8 of their mass, are left out.
  static const std::array<Species, 7> species{{{"electron", -1, electron},
                                               {"positron", 1, electron},
                                               {"proton", 1, proton},
                                               {"H-", -1, proton + 2 * electron},
                                               {"H2+", 1, 2 * proton + electron},
                                               {"muon", -1, muon},
                                               {"antimuon", 1, muon}}};
  return species;
}

std::optional<Species> find_species(std::string_view name) {
  const auto species = named_species();
  const auto found = std::ranges::find(species, name, &Species::name);
  return found == species.end() ? std::nullopt : std::optional(*found);
}

}  // namespace hornbeam
