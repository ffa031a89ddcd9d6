#include "deck/deck_reader.hpp"

#include <algorithm>
#include <utility>

#include "deck/beam.hpp"
#include "deck/csr.hpp"
#include "deck/field_edges.hpp"
#include "deck/nodes.hpp"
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

/// A rank that went on after a fault of its own would be out of step with the others.
Findings findings_for(const Communicator& ranks) {
  Findings findings;
  if (ranks.size() > 1) {
    findings.stop_at_first_fault();
  }
  return findings;
}

}  // namespace

DeckReader::DeckReader(Node deck, std::vector<Edit> edits, Communicator& ranks, Readings* readings)
    : findings_(findings_for(ranks)),
      deck_(std::move(deck)),
      edits_(std::move(edits), as_deck(deck_)),
      variables_(deck_.find("variables"), no_variables_, findings_),
      sections_({with_space_charge(deck_), "", variables_, readings}, deck_keys, findings_),
      description_{Simulation(ranks)},
      layout_(sections_.whole(), description_.notices) {
  note_variables(deck_.find("variables"), variables_, readings);
}

void DeckReader::gather_line(const OwnTypes& own_types) {
  description_.simulation.lattice =
      read_lattice(sections_.whole(), own_types, edits_, layout_, phasing_, findings_, description_.notices);
  if (!findings_.has_faults()) {  // or else an edit may be meant for an element that was left out
    findings_.attempt([&] { edits_.check_all_used(); });
  }
}

const std::vector<Node>& DeckReader::read_line(const OwnTypes& own_types) {
  gather_line(own_types);
  findings_.throw_faults();
  return sections_["lattice"].node.children;
}

const Node& DeckReader::read_all() {
  gather_line({});
  read_run();
  return deck_;
}

std::vector<Screen> DeckReader::read_screens_alone() {
  if (!sections_.has("output")) {
    return {};
  }
  const Section output(sections_["output"], output_keys);
  return output.has("screens") ? read_screens(output["screens"], layout_) : std::vector<Screen>();
}

void DeckReader::gather_beam(std::optional<Bunch> given) {
  Simulation& simulation = description_.simulation;
  const auto read = [&] {
    beam_has_a_past_ = given || starts_from_file(sections_["beam"].node);
    if (given) {
      simulation.beam = std::move(*given);
      check_particles(sections_["beam"], simulation.beam, simulation.cathode);
    } else {
      read_beam(sections_["beam"], layout_, simulation, description_.notices);
    }
  };
  if (!sections_.has("beam") || !findings_.attempt(read)) {
    Node stand_in = stand_in_beam();
    simulation.companions.clear();
    read_beam({stand_in, "beam", variables_}, layout_, simulation, description_.notices);
    if (Node* output = deck_.find("output")) {
      output->erase("trajectories");  // which name particles
    }
  }
}

void DeckReader::read_run(std::optional<Bunch> given) {
  Simulation& simulation = description_.simulation;
  const auto gather = [&](std::string_view key, const std::function<void(const Value&)>& read) {
    if (sections_.has(key)) {
      findings_.attempt([&] { read(sections_[key]); });
    }
  };
  gather("cathode", [&](const Value& value) { simulation.cathode = read_cathode(value); });
  gather_beam(std::move(given));
  gather("tracking", [&](const Value& value) { read_tracking(value, simulation); });
  gather("space_charge",
         [&](const Value& value) { simulation.space_charge = read_space_charge(value, description_); });
  gather("csr", [&](const Value& value) { read_csr(value, simulation); });
  gather("space_charge", [&](const Value& value) { check_shared_field(value, simulation); });
  gather("output", [&](const Value& value) { read_output(value, layout_, description_); });
  findings_.throw_faults();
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
  reader.read_all();
  return std::move(reader).finish();
}

TranslatedDeck translate_deck_file(const std::filesystem::path& path,
                                   const std::vector<std::string>& overrides) {
  TranslatedDeck translated = front_end_for(path).translate(path, overrides);
  if (translated.findings.has_faults() && translated.document.kind == Node::Kind::map) {
    // An edit may be meant for something that was left out.
    translated.findings.attempt([&] { DeckReader(translated.document, {}, single_rank()).read_all(); });
  }
  translated.findings.throw_faults();
  return translated;
}

void add_notices(const Findings& findings, Description& description) {
  const std::vector<std::string>& first = findings.notices();
  std::erase_if(description.notices,
                [&](const std::string& notice) { return std::ranges::count(first, notice) > 0; });
  description.notices.insert(description.notices.begin(), first.begin(), first.end());
}

Description read_description(const std::filesystem::path& deck, const std::vector<std::string>& overrides,
                             Communicator& ranks) {
  TranslatedDeck translated = translate_deck_file(deck, overrides);
  Description description = read_document(std::move(translated.document), translated.overrides, ranks);
  add_notices(translated.findings, description);
  return description;
}

}  // namespace hornbeam
