#include "api/checked_bunch.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "beam/columns.hpp"
#include "beam/species.hpp"
#include "core/require.hpp"
#include "io/particles/particle_file.hpp"

namespace hornbeam {

void check_bunch(const Bunch& bunch) {
  const auto& [name, charge, rest_energy, anomaly] = bunch.species;
  require(!name.empty() && charge != 0 && rest_energy > 0 && std::isfinite(charge + rest_energy),
          "beam: the species lacks a name, a charge or a rest energy",
          "Set all three, or use species_named().");
  const Species known = find_species(name).value_or(bunch.species);
  require(std::abs(charge / known.charge - 1) + std::abs(rest_energy / known.rest_energy - 1) < 1e-4,
          fmt::format("beam: the species '{}' has its own charge and mass", name),
          "Choose another name, or use species_named().");
  for_each_column(bunch, [&](ParticleColumn column, auto pick) {
    const auto& values = pick(bunch);
    require(
        values.size() == bunch.size(),
        fmt::format("beam: {} has {} values for {} particles", column.path(), values.size(), bunch.size()),
        "Give all arrays one length, as Bunch::resize does.");
    const auto faulty = std::ranges::find_if_not(values, [](auto value) { return std::isfinite(value); });
    require(faulty == values.end(),
            fmt::format("beam: {} is not finite at index {}", column.path(), faulty - values.begin()),
            "Correct or remove that particle.");
  });
  require(bunch.has_spin || bunch.spin.size() == 0, "beam: there are spins, but has_spin is not set",
          "Set it, or clear the spins.");
  require(!bunch.has_spin || std::isfinite(anomaly_of(bunch.species).value_or(NAN)),
          fmt::format("beam: the species '{}' has no known magnetic anomaly", name),
          "Give G = (g - 2) / 2 as its anomaly.");
  for (std::size_t i = 0; i < bunch.spin.size(); ++i) {
    require(norm(bunch.spin.get(i)) <= longest_spin, "beam: a spin is longer than 1",
            "Its length is the degree of polarisation.");
  }
  require(std::ranges::none_of(bunch.weight, [](double weight) { return weight < 0; }),
          "beam: a weight is negative",
          "Give the magnitude of each macroparticle's charge; the species has the sign.");
}

Bunch with_unique_ids(Bunch bunch) {
  check_bunch(bunch);
  if (std::ranges::all_of(bunch.id, [](std::int64_t id) { return id == 0; })) {
    bunch.id.clear();
  }
  settle_ids(bunch, {"beam"}, single_rank());
  return bunch;
}

}  // namespace hornbeam
