#include "deck/beam.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <set>
#include <stdexcept>

#include "beam/columns.hpp"
#include "beam/particle_limit.hpp"
#include "beam/shared_bunch.hpp"
#include "beam/species.hpp"
#include "core/constants.hpp"
#include "core/spelling.hpp"
#include "core/units.hpp"
#include "deck/beam_adjustment.hpp"
#include "deck/beam_frame.hpp"
#include "deck/beam_spin.hpp"
#include "deck/beam_train.hpp"
#include "deck/distribution.hpp"
#include "deck/gpt/beam.hpp"
#include "io/particles/particle_file.hpp"
#include "io/text/text_file.hpp"
#include "tracking/beams.hpp"

namespace hornbeam {

const KeyTable beam_keys{
    .parameters =
        {optional_quantity("charge", "the magnitude of the bunch's charge; the species gives the sign",
                           dimension::charge, Range::positive),
         optional_integer("count", "the number of macroparticles to generate", Range::positive),
         choice_without_default("sampling", "how particles are drawn; low_discrepancy if left out",
                                {"low_discrepancy", "random"}),
         optional_integer("seed", "of random sampling; 0 if left out", Range::non_negative),
         choice_without_default("format", "that of the file, if its content does not tell", {"impact"}),
         optional_quantity("emission_speed", "at which particles behind the cathode approach it",
                           {.length = 1, .time = -1}, Range::positive),
         optional_quantity("anomaly", "G = (g - 2) / 2 for the spin; that of the species if left out",
                           dimension::none)},
    .parts = {
        {"name", "in a list of beams, that by which --set and the results call this one"},
        {"species", "a name, or a charge and mass"},
        {"spin", "that of every particle, as [x, y, z] of length 1 or less; or none, to leave out a file's"},
        {"file", "the path of a particle file"},
        {"select", "one bunch of a GDF result or an openPMD series"},
        {"frame",
         "the axes that the file is in, if not those it states: a frame's name, or a screen's placement"},
        {"distribution", "the shape of a generated beam"},
        {"rms", "the sizes to which coordinates are scaled about their means"},
        {"offset", "what is then added to each particle's coordinates"},
        {"reference", "the particle that cavities and magnets are set for: first_row, or its coordinates"},
        {"train", "makes the beam the first of several equal bunches"},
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

/// A beam without its name and its first id.
struct ReadBeam : Companion {
  std::optional<ParticleRow> reference;
};

ReadBeam load_particles(const Section& beam, Layout& layout, Communicator& ranks,
                        std::vector<std::string>& notices) {
  beam.exclude("file", {"count", "distribution", "sampling", "seed"});
  beam.exclude("format", {"select"});
  const std::optional<GroupChoice> selection = read_selection(beam);
  const ParticleConvention convention = beam.has("format")          ? ParticleConvention::impact
                                        : refers_to_first_row(beam) ? ParticleConvention::astra
                                                                    : ParticleConvention::none;
  ParticleFile file =
      read_particle_file(beam["file"].file(), read_species(beam), selection, ranks, convention);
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
  const int leg = move_to_laboratory(beam, selection, layout, file, ranks);
  for (const std::string& notice : file.notices) {
    notices.push_back(fmt::format("{}.file: {}", beam.whole().path, notice));
  }
  return {{.bunch = std::move(file.bunch), .start_leg = leg}, file.reference};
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
  beam.exclude("distribution", {"select", "frame", "format"});
  const bool is_random = beam.has("sampling") && beam.word("sampling") == "random";
  if (beam.has("seed") && !is_random) {
    notices.push_back(beam.whole().path + ".seed has no effect without 'sampling: random'");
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

ReadBeam read_one_beam(const Section& beam, Layout& layout, const Simulation& simulation,
                       std::vector<std::string>& notices) {
  Communicator& ranks = *simulation.ranks;
  const std::optional<Cathode>& cathode = simulation.cathode;
  ReadBeam read;
  if (beam.has("gpt")) {
    beam.exclude("gpt", {"species", "charge", "file", "format", "select", "frame", "distribution", "count",
                         "sampling", "seed"});
    read.bunch = take_share(gpt::read_beam_statements(beam["gpt"], notices), ranks);
  } else if (beam.has("file")) {
    read = load_particles(beam, layout, ranks, notices);
  } else {
    read.bunch = generate_particles(beam, cathode ? cathode->z : 0, notices, ranks);
  }
  if (!beam.has("file")) {
    read_spin(beam, read.bunch, ranks, notices);
  }
  // The cathode belongs to the first leg, and a later one may lead behind its plane.
  const std::optional<Cathode> own_cathode = read.start_leg == 0 ? cathode : std::nullopt;
  read.reference = adjust_beam(beam, own_cathode, read.reference, read.bunch, ranks);
  if (own_cathode) {
    // Scripts make a flat spot from an ellipsoid that is picometres thick.
    constexpr double rounding = 1e-10;  // m
    std::ranges::replace_if(
        read.bunch.position.z, [&](double z) { return z < own_cathode->z && z > own_cathode->z - rounding; },
        own_cathode->z);
  }
  if (beam.has("train")) {
    repeat_as_train(beam["train"], read.bunch, ranks);
  }
  check_particles(beam[beam.has("gpt")    ? "gpt"
                       : beam.has("file") ? "file"
                                          : "distribution"],
                  read.bunch, own_cathode);
  return read;
}

/// If its own keys are at fault, the faults of its file and distribution are told with them.
Section checked_beam(const Value& item) {
  Findings findings;
  Section beam(item, beam_keys, findings);
  if (findings.has_faults() && beam.has("file")) {
    findings.attempt([&] { static_cast<void>(beam["file"].file()); });
  }
  if (findings.has_faults() && beam.has("distribution")) {
    findings.attempt([&] { read_distribution(beam["distribution"], 0); });
  }
  findings.throw_faults();
  return beam;
}

/// Of a list's items. They name folders, which some file systems tell apart only by more than case.
void check_beam_names(const Value& list) {
  constexpr std::size_t most_beams = 64;
  if (const std::size_t count = list.node.children.size(); count == 0 || count > most_beams) {
    list.fail(fmt::format("the list has {} beams", count), fmt::format("Give from 1 to {}.", most_beams));
  }
  std::set<std::string> names;
  for (const Value& item : list.items()) {
    if (!names.insert(to_lower(item["name"].name())).second) {
      item["name"].fail("an earlier beam has this name", "Give each a name of its own.");
    }
  }
}

/// The lowest and the highest on all ranks.
std::pair<std::int64_t, std::int64_t> range_of_ids(const Bunch& share, Communicator& ranks) {
  std::vector<std::int64_t> ends;
  if (share.size() > 0) {
    ends = {std::ranges::min(share.id), std::ranges::max(share.id)};
  }
  const auto [lowest, highest] = std::ranges::minmax(ranks.concatenate(ends));
  return {lowest, highest};
}

/// Raises the ids of `added` until they lie above those of the beam `before` it.
void number_after(const Bunch& before, const Section& beam, Companion& added, Communicator& ranks,
                  std::vector<std::string>& notices) {
  constexpr std::int64_t largest = std::numeric_limits<std::int64_t>::max() / 4;
  const std::int64_t taken = std::max<std::int64_t>(range_of_ids(before, ranks).second, 0);
  const auto [lowest, highest] = range_of_ids(added.bunch, ranks);
  if (taken > largest || highest > largest || lowest < -largest) {
    beam.whole().fail("the ids are too large to tell this beam from the one before it",
                      "Remove them from the files.");
  }
  added.first_id = taken + 1;
  const std::int64_t shift = std::max<std::int64_t>(added.first_id - lowest, 0);
  std::ranges::for_each(added.bunch.id, [shift](std::int64_t& id) { id += shift; });
  if (shift > 0 && beam.has("file")) {
    notices.push_back(fmt::format("{}.file: the ids are raised by {}, to follow those of the beam before it",
                                  beam.whole().path, shift));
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
  const bool is_list = value.node.kind == Node::Kind::list;
  if (is_list) {
    check_beam_names(value);
  }
  for (std::size_t k = 0; const Value& item : value.one_or_more()) {
    const Section beam = checked_beam(item);
    if (k > 0 && beam.has("reference")) {
      beam["reference"].fail("cavities and magnets are set for the first beam only", "Put this beam first.");
    }
    ReadBeam read = read_one_beam(beam, layout, simulation, notices);
    read.name = is_list ? beam["name"].name() : "";
    if (k++ == 0) {
      simulation.beam = std::move(read.bunch);
      simulation.beam_name = read.name;
      simulation.start_leg = read.start_leg;
      simulation.reference = read.reference;
    } else {
      number_after(simulation.beam_at(k - 2), beam, read, *simulation.ranks, notices);
      simulation.companions.push_back(std::move(read));
    }
  }
  if (!simulation.companions.empty()) {
    std::size_t count = 0;
    for (std::size_t k = 0; k < simulation.beam_count(); ++k) {
      count += simulation.ranks->sum(simulation.beam_at(k).size());
    }
    check_particle_count(static_cast<double>(count), value.node.where, *simulation.ranks);
  }
}

bool starts_from_file(const Node& beam) {
  const bool has_items = beam.kind == Node::Kind::list && !beam.children.empty();
  return (has_items ? beam.children.front() : beam).find("file") != nullptr;
}

void check_shared_field(const Value& space_charge, Simulation& simulation) {
  if (simulation.companions.empty() || !simulation.space_charge) {
    return;
  }
  if (simulation.space_charge->model == ParticleModel::point_to_point) {
    space_charge["model"].fail("collisions are not modelled in a run with several beams", "Use mean_field.");
  }
  if (has_spin(simulation) && group_sources(simulation).size() > 1) {
    simulation.warnings.emplace_back(
        "the spins feel the field of the other beams as if it were purely electric in their rest frame; that "
        "is wrong where beams overlap at very different velocities");
  }
}

}  // namespace hornbeam
