#include "beam/species.hpp"

#include <algorithm>
#include <array>

#include "core/constants.hpp"

namespace hornbeam {

std::span<const Species> named_species() {
  constexpr double electron = constants::electron_rest_energy;
  constexpr double proton = constants::proton_rest_energy;
  constexpr double muon = 105658375.5;                   // eV, CODATA 2018
  constexpr double electron_anomaly = 1.15965218046e-3;  // CODATA 2022, as are the others
  constexpr double muon_anomaly = 1.16592062e-3;
  // The ions' binding energies, about 1e-8 of their mass, are left out.
  static const std::array<Species, 7> species{{{"electron", -1, electron, electron_anomaly},
                                               {"positron", 1, electron, electron_anomaly},
                                               {"proton", 1, proton, 1.79284734463},
                                               {"H-", -1, proton + 2 * electron},
                                               {"H2+", 1, 2 * proton + electron},
                                               {"muon", -1, muon, muon_anomaly},
                                               {"antimuon", 1, muon, muon_anomaly}}};
  return species;
}

std::optional<Species> find_species(std::string_view name) {
  const auto species = named_species();
  const auto found = std::ranges::find(species, name, &Species::name);
  return found == species.end() ? std::nullopt : std::optional(*found);
}

std::optional<double> anomaly_of(const Species& species) {
  return species.anomaly ? species.anomaly : find_species(species.name).value_or(species).anomaly;
}

}  // namespace hornbeam
