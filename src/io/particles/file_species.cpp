#include "io/particles/file_species.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "beam/species.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam {
namespace {

/// openPMD's SpeciesType extension writes "anti-muon", and Bmad "antimuon".
std::string species_key(std::string_view name) {
  std::string key = to_lower(name);
  if (key.starts_with("anti-") || key.starts_with("anti_")) {
    key.erase(4, 1);
  }
  return key == "antielectron" ? "positron" : key;
}

/// A stated name goes into the header of a CSV file, where it must stay one cell of text. The C++ interface
/// writes freer names than a deck's, so no more is asked.
void check_species_name(std::string name, const SourceLocation& where) {
  constexpr std::size_t longest = 200;
  const auto is_control = [](unsigned char c) { return c < ' ' || c == 0x7F; };
  if (name.size() > longest || name.find_first_of("+-") == 0 ||
      name.find_first_of(",;\"=@") != std::string::npos || std::ranges::any_of(name, is_control)) {
    std::ranges::replace_if(name, is_control, '?');
    throw InputError(
        where, fmt::format("'{:.80}' cannot be the name of a species", name),
        "Use letters, digits and _ . + -, starting with a letter; or give the beam's species in the deck.");
  }
}

}  // namespace

std::optional<Species> species_of_name(std::string_view name) {
  for (const Species& species : named_species()) {
    if (species_key(species.name) == species_key(name)) {
      return species;
    }
  }
  // The extension's further names, which a deck remains free to define.
  constexpr double deuteron = 1875612942.57;  // eV, CODATA 2018
  for (const Species& species :
       {Species{"antiproton", -1, constants::proton_rest_energy}, Species{"deuteron", 1, deuteron}}) {
    if (species.name == species_key(name)) {
      return species;
    }
  }
  return std::nullopt;
}

Species settle_species(const Species& stated, const std::optional<Species>& wanted,
                       const SourceLocation& where) {
  if (stated.name.empty() && stated.rest_energy == 0) {
    return wanted ? *wanted : *find_species("electron");
  }
  auto known = stated.rest_energy > 0 ? stated : species_of_name(stated.name);
  if (known && wanted && stated.rest_energy == 0 && !find_species(known->name) &&
      !find_species(wanted->name)) {
    known.reset();  // the deck's own definition holds
  }
  if (known && !wanted) {
    check_species_name(known->name, where);
  }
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
