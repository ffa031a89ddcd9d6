#include "deck/beam.hpp"

#include <fmt/format.h>

#include <cmath>
#include <stdexcept>

#include "beam/columns.hpp"
#include "beam/particle_limit.hpp"
#include "beam/shared_bunch.hpp"
#include "beam/species.hpp"
#include "core/constants.hpp"
#include "core/spelling.hpp"
#include "core/units.hpp"
#include "deck/distribution.hpp"
#include "deck/gpt/beam.hpp"
#include "io/particles/particle_file.hpp"

namespace hornbeam {

const KeyTable beam_keys{
    .parameters = {optional_quantity("charge",
                                     "the magnitude of the bunch's charge; the species gives the sign",
                                     dimension::charge, Range::positive),
                   optional_integer("count", "the number of macroparticles to generate", Range::positive),
                   {.name = "sampling",
                    .description = "how particles are drawn; low_discrepancy if left out",
                    .kind = ParameterKind::choice,
                    .presence = Presence::optional,
                    .choices = {"low_discrepancy", "random"}},
                   optional_integer("seed", "of random sampling; 0 if left out", Range::non_negative)},
    .parts = {{"species", "a name, or a charge and mass"},
              {"file", "the path of a particle file"},
              {"select", "one bunch of a GDF result: {time: ...} or {position: ...}"},
              {"distribution", "the shape of a generated beam"},
              {"gpt", "a list of GPT's particle statements"}}};

const KeyTable species_keys{
    .parameters = {required_quantity("charge", "of one particle, signed, such as 6 e", dimension::charge),
                   required_quantity("mass", "of one particle, such as 12 u", dimension::energy,
                                     Range::positive)},
    .parts = {{"name", "the name in the results"}}};

const KeyTable select_keys{.parameters = {optional_quantity("time", "of a snapshot", dimension::time),
                                          optional_quantity("position", "of a screen", dimension::length)}};

namespace {

Species read_custom_species(const Value& value) {
  const Section section(value, species_keys);
  const double exact = section.number("charge") / constants::elementary_charge;
  // A whole charge state stays whole on its way through coulombs.
  const double charge =
      std::abs(exact - std::round(exact)) < 1e-14 * std::abs(exact) ? std::round(exact) : exact;
  if (charge == 0 || !std::isfinite(charge)) {
    section["charge"].fail("the particle's charge is zero or too large",
                           "Give its charge state, such as 6 e.");
  }
  constexpr double most_bare_charges = 1e12;
  if (!section.values().written_dimensions.contains("charge") && std::abs(charge) > most_bare_charges) {
    section["charge"].fail("a bare number is in coulombs",
                           fmt::format("Write '{} e' for a charge state.", section.number("charge")));
  }
  const std::string name = section.has("name") ? section["name"].name() : "custom";
  if (find_species(name)) {
    section["name"].fail(fmt::format("'{}' has its own charge and mass", name),
                         "Choose another name, or give the name alone.");
  }
  return {name, charge, section.number("mass")};
}

std::optional<Species> read_species(const Section& beam) {
  if (!beam.has("species")) {
    return std::nullopt;
  }
  const Value value = beam["species"];
  if (value.node.kind == Node::Kind::map) {
    return read_custom_species(value);
  }
  return find_species(value.choice(names_in(named_species())));
}

std::optional<GroupChoice> read_selection(const Section& beam) {
  if (!beam.has("select")) {
    return std::nullopt;
  }
  const Section select(beam["select"], select_keys);
  select.exclude("time", {"position"});
  if (!select.has("time") && !select.has("position")) {
    select.whole().fail("nothing is selected", "Give 'time' or 'position'.");
  }
  const std::string name = select.has("time") ? "time" : "position";
  return GroupChoice{name, select.number(name)};
}

Bunch load_particles(const Section& beam, std::vector<std::string>& notices, Communicator& ranks) {
  beam.exclude("file", {"count", "distribution", "sampling", "seed"});
  ParticleFile file =
      read_particle_file(beam["file"].file(), read_species(beam), read_selection(beam), ranks);
  if (file.dead_count > 0) {
    notices.push_back(
        fmt::format("beam.file: left out {} particles that are marked as lost", file.dead_count));
  }
  const double total = ranks.sum_in_any_order(file.bunch.weight);
  if (!(total > 0)) {
    beam["file"].fail("the file holds no charged particles", "Give a file with at least one.");
  }
  if (const auto charge = beam.optional_number("charge")) {
    for (double& weight : file.bunch.weight) {
      weight *= *charge / total;
    }
  } else if (!file.has_weights) {
    beam.whole().fail("the key 'charge' is missing, and the file gives no weights",
                      "Add the bunch's charge.");
  }
  return std::move(file.bunch);
}

std::size_t read_count(const Section& beam, const Communicator& ranks) {
  if (const auto excess = particle_excess(beam.number("count"), ranks)) {
    beam["count"].fail(*excess, fewer_particles);
  }
  return static_cast<std::size_t>(beam.number("count"));
}

Bunch generate_particles(const Section& beam, double default_z, std::vector<std::string>& notices,
                         const Communicator& ranks) {
  for (const char* key : {"distribution", "count", "charge"}) {
    if (!beam.has(key)) {
      beam.whole().fail(fmt::format("the key '{}' is missing", key),
                        "A beam has a 'file', or a 'distribution', 'count' and 'charge'.");
    }
  }
  beam.exclude("distribution", {"select"});
  const bool is_random = beam.has("sampling") && beam.word("sampling") == "random";
  if (beam.has("seed") && !is_random) {
    notices.emplace_back("beam.seed has no effect without 'sampling: random'");
  }
  const BeamRecipe recipe{read_species(beam).value_or(*find_species("electron")),
                          beam.number("charge"),
                          read_count(beam, ranks),
                          is_random ? Sampling::random : Sampling::low_discrepancy,
                          static_cast<std::uint64_t>(beam.optional_number("seed").value_or(0)),
                          read_distribution(beam["distribution"], default_z)};
  try {
    const auto [first, last] = ranks.share_of(recipe.count);
    return generate_beam(recipe, first, last);
  } catch (const std::domain_error& error) {
    beam["distribution"]["kinetic_energy"].fail(error.what(),
                                                "Raise the energy, or cut its spread or chirp.");
  }
}

}  // namespace

void check_particles(const Value& source, const Bunch& bunch, const std::optional<Cathode>& cathode) {
  for (std::size_t i = 0; i < bunch.size(); ++i) {
    if (!row_of(bunch, i).is_finite()) {
      source.fail(fmt::format("particle {} has a value that is too large", bunch.id[i]), "Check the units.");
    }
    if (cathode && bunch.position.z[i] < cathode->z) {
      source.fail(
          fmt::format("particle {} starts {} behind the cathode", bunch.id[i],
                      format_quantity(cathode->z - bunch.position.z[i], dimension::length)),
          "Start emitted particles at the cathode's z, and give the pulse's length as a spread in t.");
    }
  }
}

Bunch read_beam(const Value& value, const std::optional<Cathode>& cathode, std::vector<std::string>& notices,
                Communicator& ranks) {
  const Section beam(value, beam_keys);
  if (beam.has("gpt")) {
    beam.exclude("gpt", {"species", "charge", "file", "select", "distribution", "count", "sampling", "seed"});
    Bunch bunch = take_share(gpt::read_beam_statements(beam["gpt"], notices), ranks);
    check_particles(beam["gpt"], bunch, cathode);
    return bunch;
  }
  Bunch bunch = beam.has("file") ? load_particles(beam, notices, ranks)
                                 : generate_particles(beam, cathode ? cathode->z : 0, notices, ranks);
  check_particles(beam[beam.has("file") ? "file" : "distribution"], bunch, cathode);
  return bunch;
}

}  // namespace hornbeam
