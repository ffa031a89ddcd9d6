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
#include "deck/beam_frame.hpp"
#include "deck/beam_spin.hpp"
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
                   optional_integer("seed", "of random sampling; 0 if left out", Range::non_negative),
                   optional_quantity("anomaly",
                                     "G = (g - 2) / 2 for the spin; that of the species if left out",
                                     dimension::none)},
    .parts = {
        {"species", "a name, or a charge and mass"},
        {"spin", "that of every particle, as [x, y, z] of length 1 or less; or none, to leave out a file's"},
        {"file", "the path of a particle file"},
        {"select", "one bunch of a GDF result or an openPMD series"},
        {"frame",
         "the axes that the file is in, if not those it states: a frame's name, or a screen's placement"},
        {"distribution", "the shape of a generated beam"},
        {"gpt", "a list of GPT's particle statements"}}};

const KeyTable species_keys{
    .parameters = {required_quantity("charge", "of one particle, signed, such as 6 e", dimension::charge),
                   required_quantity("mass", "of one particle, such as 12 u", dimension::energy,
                                     Range::positive)},
    .parts = {{"name", "the name in the results"}}};

const KeyTable select_keys{
    .parameters = {optional_quantity("time", "of a snapshot", dimension::time),
                   optional_quantity("position", "of a screen", dimension::length),
                   optional_integer("iteration", "of an openPMD series", Range::non_negative)},
    .parts = {{"species", "the name of an openPMD species group"}}};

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
  select.exclude("time", {"position", "iteration"});
  select.exclude("position", {"iteration"});
  GroupChoice choice{"", 0, select.has("species") ? select["species"].text() : ""};
  for (const char* name : {"time", "position", "iteration"}) {
    if (select.has(name)) {
      choice = {name, select.number(name), choice.species};
    }
  }
  if (choice.name.empty() && choice.species.empty()) {
    select.whole().fail("nothing is selected", "Give 'time', 'position', 'iteration' or 'species'.");
  }
  return choice;
}

void load_particles(const Section& beam, Layout& layout, Simulation& simulation,
                    std::vector<std::string>& notices) {
  Communicator& ranks = *simulation.ranks;
  beam.exclude("file", {"count", "distribution", "sampling", "seed"});
  const std::optional<GroupChoice> selection = read_selection(beam);
  ParticleFile file = read_particle_file(beam["file"].file(), read_species(beam), selection, ranks);
  if (file.dead_count > 0) {
    file.notices.push_back(fmt::format("left out {} particles that are marked as lost", file.dead_count));
  }
  if (const auto charge = beam.optional_number("charge")) {
    share_out_charge(file.bunch.weight, *charge, ranks);
  } else if (!file.has_weights) {
    beam.whole().fail("the key 'charge' is missing, and the file gives no weights in coulombs",
                      "Add the bunch's charge.");
  } else if (!(ranks.sum_in_any_order(file.bunch.weight) > 0)) {
    beam["file"].fail("the file holds no charged particles", "Add the bunch's charge as 'charge'.");
  }
  read_spin(beam, file.bunch, ranks, file.notices);
  simulation.start_leg = move_to_laboratory(beam, selection, layout, file, ranks);
  simulation.beam = std::move(file.bunch);
  for (const std::string& notice : file.notices) {
    notices.push_back("beam.file: " + notice);
  }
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
  beam.exclude("distribution", {"select", "frame"});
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

void read_beam(const Value& value, Layout& layout, Simulation& simulation,
               std::vector<std::string>& notices) {
  const Section beam(value, beam_keys);
  const std::optional<Cathode>& cathode = simulation.cathode;
  if (beam.has("gpt")) {
    beam.exclude(
        "gpt", {"species", "charge", "file", "select", "frame", "distribution", "count", "sampling", "seed"});
    simulation.beam = take_share(gpt::read_beam_statements(beam["gpt"], notices), *simulation.ranks);
  } else if (beam.has("file")) {
    load_particles(beam, layout, simulation, notices);
  } else {
    simulation.beam = generate_particles(beam, cathode ? cathode->z : 0, notices, *simulation.ranks);
  }
  if (!beam.has("file")) {
    read_spin(beam, simulation.beam, *simulation.ranks, notices);
  }
  // The cathode belongs to the first leg, and a later one may lead behind its plane.
  check_particles(beam[beam.has("gpt")    ? "gpt"
                       : beam.has("file") ? "file"
                                          : "distribution"],
                  simulation.beam, simulation.start_leg == 0 ? cathode : std::nullopt);
}

}  // namespace hornbeam
