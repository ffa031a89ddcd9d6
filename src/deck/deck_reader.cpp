#include "deck/deck_reader.hpp"

#include <algorithm>
#include <utility>

#include "deck/beam.hpp"
#include "deck/csr.hpp"
#include "deck/field_edges.hpp"
#include "deck/front_end.hpp"
#include "deck/output.hpp"
#include "deck/schottky.hpp"
#include "deck/settings.hpp"

namespace hornbeam {
namespace {

Node& as_deck(Node& deck) {
  if (deck.kind != Node::Kind::map) {
    throw InputError(deck.where, "this is not a deck",
                     "A deck is a YAML map with at least 'beam' and 'tracking'.");
  }
  return deck;
}

Node& with_space_charge(Node& deck) {
  if (deck.find("space_charge") == nullptr) {
    deck.set("space_charge", Node::empty(Node::Kind::map, deck.where));
  }
  return deck;
}

}  // namespace

DeckReader::DeckReader(Node deck, std::vector<Edit> edits, Communicator& ranks, Readings* readings)
    : deck_(std::move(deck)),
      edits_(std::move(edits), as_deck(deck_)),
      variables_(deck_.find("variables"), no_variables_),
      sections_({with_space_charge(deck_), "", variables_, readings}, deck_keys),
      description_{Simulation(ranks)},
      layout_(sections_.whole(), description_.notices) {
  note_variables(deck_.find("variables"), variables_, readings);
}

const std::vector<Node>& DeckReader::read_line(const OwnTypes& own_types) {
  description_.simulation.lattice =
      read_lattice(sections_.whole(), own_types, edits_, layout_, phasing_, description_.notices);
  edits_.check_all_used();
  return sections_["lattice"].node.children;
}

std::vector<Screen> DeckReader::read_screens_alone() {
  if (!sections_.has("output")) {
    return {};
  }
  const Section output(sections_["output"], output_keys);
  return output.has("screens") ? read_screens(output["screens"], layout_) : std::vector<Screen>();
}

void DeckReader::read_run(std::optional<Bunch> given) {
  Simulation& simulation = description_.simulation;
  if (sections_.has("cathode")) {
    simulation.cathode = read_cathode(sections_["cathode"]);
  }
  beam_has_a_past_ = given || starts_from_file(sections_["beam"].node);
  if (given) {
    simulation.beam = std::move(*given);
    check_particles(sections_["beam"], simulation.beam, simulation.cathode);
  } else {
    read_beam(sections_["beam"], layout_, simulation, description_.notices);
  }
  read_tracking(sections_["tracking"], simulation);
  simulation.space_charge = read_space_charge(sections_["space_charge"], description_);
  if (sections_.has("csr")) {
    read_csr(sections_["csr"], simulation);
  }
  check_shared_field(sections_["space_charge"], simulation);
  if (sections_.has("output")) {
    read_output(sections_["output"], layout_, description_);
  }
}

Description DeckReader::finish() && {
  close_gaps_to_cathode(sections_["lattice"], description_);
  description_.phasing = phasing_.resolve(sections_["lattice"], description_.simulation, beam_has_a_past_);
  note_field_edges(sections_["lattice"], description_);
  std::ranges::copy(description_.phasing, std::back_inserter(description_.notices));
  read_schottky(sections_, description_);
  description_.legs = layout_.legs();
  description_.simulation.path_frames = layout_.path_frames();
  deck_.erase("variables");
  deck_.erase("lines");
  description_.resolved_yaml = to_yaml(deck_);
  description_.resolved = std::move(deck_);
  return std::move(description_);
}

Description read_document(Node deck, const std::vector<std::string>& overrides, Communicator& ranks) {
  DeckReader reader(std::move(deck), parse_edits(overrides), ranks);
  reader.read_line();
  reader.read_run();
  return std::move(reader).finish();
}

Description read_description(const std::filesystem::path& deck, const std::vector<std::string>& overrides,
                             Communicator& ranks) {
  TranslatedDeck translated = front_end_for(deck).translate(deck, overrides);
  translated.findings.throw_faults();
  Description description = read_document(std::move(translated.document), translated.overrides, ranks);
  const auto& notices = translated.findings.notices();
  description.notices.insert(description.notices.begin(), notices.begin(), notices.end());
  return description;
}

}  // namespace hornbeam
