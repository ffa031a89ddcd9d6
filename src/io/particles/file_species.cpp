#include "io/particles/file_species.hpp"

#include <fmt/format.h>

#include <cmath>

#include "beam/species.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam {
namespace {

std::optional<Species> complete_species(const Species& stated) {
  if (stated.rest_energy > 0) {
    return stated;
  }
  for (const Species& species : named_species()) {
    if (to_lower(species.name) == to_lower(stated.name)) {
      return species;
    }
  }
  return std::nullopt;
}

}  // namespace

Species settle_species(const Species& stated, const std::optional<Species>& wanted,
                       const SourceLocation& where) {
  if (stated.name.empty() && stated.rest_energy == 0) {
    return wanted ? *wanted : *find_species("electron");
  }
  const auto known = complete_species(stated);
  if (!known && (!wanted || find_species(wanted->name))) {
    throw InputError(where, fmt::format("the species '{}' is not known", stated.name),
                     "Give its charge and mass as the beam's species in the deck.");
  }
  constexpr double mass_tolerance = 1e-4;  // lets 0.511 MeV pass for the electron's
  if (known && wanted &&
      (known->charge != wanted->charge ||
       std::abs(known->rest_energy / wanted->rest_energy - 1) > mass_tolerance)) {
    throw InputError(
        where,
        fmt::format("the file holds '{}' ({} e, {} eV), but '{}' ({} e, {} eV) was asked for", known->name,
                    known->charge, known->rest_energy, wanted->name, wanted->charge, wanted->rest_energy),
        "Leave the species out to take the file's.");
  }
  return wanted ? *wanted : *known;
}

Species species_of_constants(double coulombs, double kilograms) {
  constexpr double rounding = 2e-3;
  constexpr double ion_rounding = 3e-4;  // a deuteron is 8e-4 lighter than H2+
  const double exact = coulombs / constants::elementary_charge;
  Species stated{"custom", std::abs(std::round(exact) / exact - 1) < rounding ? std::round(exact) : exact,
                 kilograms * ev_per_kilogram};
  for (const Species& species : named_species()) {
    if (species.charge == stated.charge &&
        std::abs(stated.rest_energy / species.rest_energy - 1) <
            (species.rest_energy == constants::electron_rest_energy ? rounding : ion_rounding)) {
      return species;
    }
  }
  return stated;
}

}  // namespace hornbeam
