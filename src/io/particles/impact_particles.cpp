#include "io/particles/impact_particles.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "beam/particle_limit.hpp"
#include "beam/species.hpp"
#include "io/particles/file_species.hpp"
#include "io/text/number_rows.hpp"

namespace hornbeam {
namespace {

constexpr std::size_t impact_short_row = 6;
constexpr std::size_t impact_long_row = 9;

/// Decks round the masses, but those of the proton and H- differ by 1.1e-3.
bool has_charge_over_mass(const Species& species, double ratio) {
  return std::abs(ratio * species.rest_energy / species.charge - 1) < 5e-4;
}

Species species_of_first_row(const std::vector<double>& row, const std::optional<Species>& wanted) {
  if (!wanted && row.size() == impact_long_row) {
    for (const Species& named : named_species()) {
      if (has_charge_over_mass(named, row[6])) {
        return named;
      }
    }
  }
  return settle_species({}, wanted, {});
}

void check_impact_row(const std::vector<double>& row, std::size_t columns, const Species& species,
                      const SourceLocation& where) {
  if (row.size() != columns || (columns != impact_short_row && columns != impact_long_row)) {
    throw InputError(where, fmt::format("the row has {} columns", row.size()),
                     "Give all of IMPACT-T's rows the six columns x px y py z pz, or the nine of fort.50.");
  }
  if (columns == impact_short_row) {
    return;
  }
  if (!has_charge_over_mass(species, row[6])) {
    throw InputError(
        where,
        fmt::format("the charge over the mass is {:g} / eV, but that of the species '{}' is {:g} / eV",
                    row[6], species.name, species.charge / species.rest_energy),
        "Give the beam's species, and keep only its rows.");
  }
  if (!is_whole(row[8]) || std::abs(row[8]) >= 0x1p53) {
    throw InputError(where, fmt::format("the id {} is not a whole number below 2^53", row[8]), "Correct it.");
  }
}

}  // namespace

ParticleFile read_impact_particles(const std::filesystem::path& path, const std::optional<Species>& species,
                                   const Communicator& ranks) {
  NumberRows rows(path);
  const std::vector<double>* row = &rows.next();
  const SourceLocation first_line = rows.where();
  std::optional<double> stated;
  if (row->size() == 1) {
    stated = row->front();
    if (!is_whole(*stated) || *stated < 1) {
      throw InputError(first_line, fmt::format("{} is not a count of particles", *stated), "Correct it.");
    }
    rows.forget_separator();
    row = &rows.next();
  }
  const std::size_t columns = row->size();
  ParticleFile file;
  Bunch& bunch = file.bunch;
  bunch.species = species_of_first_row(*row, species);
  file.has_weights = columns == impact_long_row;
  std::size_t count = 0;
  for (; !row->empty() && stated != static_cast<double>(count); row = &rows.next()) {
    const std::vector<double>& n = *row;
    check_impact_row(n, columns, bunch.species, rows.where());
    if (count++ % ranks.size() == ranks.rank()) {
      bunch.position.push_back({n[0], n[2], n[4]});
      bunch.momentum.push_back({n[1], n[3], n[5]});
      bunch.time.push_back(0);
      bunch.weight.push_back(file.has_weights ? n[7] : 1);
      bunch.id.push_back(file.has_weights ? static_cast<std::int64_t>(n[8])
                                          : static_cast<std::int64_t>(count));
    }
  }
  if (static_cast<double>(count) < stated.value_or(1)) {
    throw InputError(first_line,
                     fmt::format("the file holds {} particles{}", count,
                                 stated ? fmt::format(", but its first line counts {}", *stated) : ""),
                     "Check that it is whole.");
  }
  if (!row->empty()) {
    file.notices.push_back(
        fmt::format("the rows after the {} that the first line counts are left out", count));
  }
  check_particle_count(static_cast<double>(count), {path.string()}, ranks);
  return file;
}

}  // namespace hornbeam
