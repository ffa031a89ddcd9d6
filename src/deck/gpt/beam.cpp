#include "deck/gpt/beam.hpp"

#include <fmt/format.h>

#include <span>

#include "deck/gpt/interpreter.hpp"
#include "deck/gpt/statements.hpp"
#include "deck/gpt/translation.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam::gpt {
namespace {

/// Writes an assignment if the variable differs from what the statements recorded so far would see.
void record_variable(Translation& deck, const std::string& name) {
  const Variable* variable = deck.variables.find(name);
  if (variable == nullptr || variable->where.file.empty()) {
    return;
  }
  const std::string assignment = fmt::format("{} = {};", name, to_source(variable->value));
  if (std::exchange(deck.recorded_variables[name], assignment) != assignment) {
    deck.beam_statements.push_back({Node::scalar(assignment, variable->where)});
  }
}

/// The statements of each species. Every list gets the assignments, which may concern any.
std::vector<Node> statement_lists(Translation& deck, const SourceLocation& where) {
  record_variable(deck, "time");
  std::vector<Node> lists(deck.particles.species().size(), make_list(where, {}));
  for (const auto& [text, set] : deck.beam_statements) {
    for (Node& list : set ? std::span(lists).subspan(deck.particles.species_of(*set), 1) : std::span(lists)) {
      list.children.push_back(text);
    }
  }
  return lists;
}

/// Each is named after the first set of its species.
Node list_of_beams(Translation& deck, const SourceLocation& where) {
  if (constexpr std::size_t most_species = 64; deck.particles.species().size() > most_species) {
    throw InputError(where, fmt::format("the deck has more than {} species", most_species), "Use fewer.");
  }
  const std::vector<Node> lists = statement_lists(deck, where);
  NameGiver names;
  std::vector<Node> beams;
  for (const auto& [text, set] : deck.beam_statements) {
    if (set && deck.particles.species_of(*set) == beams.size()) {
      const Node& list = lists[beams.size()];
      beams.emplace_back(make_map(text.where, {{"name", names.give(*set)}})).set("gpt", list);
    }
  }
  return make_list(where, std::move(beams));
}

double start_time(const Translation& deck) { return numeric_variable(deck.variables, "time").value_or(0); }

}  // namespace

void record_beam_statement(const Call& call, Translation& deck) {
  const std::string name = to_lower(call.name());
  if (name == "setfile" || name == "settcopy") {
    record_variable(deck, "time");
  }
  if (name == "setfile") {
    record_variable(deck, "position");
  }
  if (name == "setfile" || name.starts_with("setstart")) {
    record_variable(deck, "m");
    record_variable(deck, "q");
  }
  deck.beam_statements.push_back({Node::scalar(call.source(), call.where()), deck.particles.last_set()});
}

void write_beam(Translation& deck, Node& document) {
  if (deck.particles.empty()) {
    throw InputError(document.where, "the deck makes no particles", "Add setfile or setparticles.");
  }
  const SourceLocation where = deck.beam_statements.back().text.where;
  if (!deck.particles.common_system()) {
    throw InputError(where, "sets that start in different coordinate systems are not supported",
                     "Give every settransform the same parent system.");
  }
  if (deck.particles.species().size() > 1) {
    document.set("beam", list_of_beams(deck, where));
    return;
  }
  Node& beam = document.set("beam", Node::empty(Node::Kind::map, where));
  if (const auto file = deck.particles.plain_file(start_time(deck))) {
    beam.set("file", Node::scalar(file->string(), where));
  } else {
    beam.set("gpt", statement_lists(deck, where).front());
  }
}

Bunch read_beam_statements(const Value& value, std::vector<std::string>& notices) {
  Translation deck;
  Interpreter interpreter(deck.variables, deck.findings, [&](Call& call) {
    if (find_statement(beam_statements(), call.name()) == nullptr) {
      call.fail("this is not one of GPT's particle statements", "docs/gpt.md lists them.");
    }
    translate_statement(call, deck);
  });
  for (const Value& item : value.items()) {
    interpreter.run(parse(item.text() + "\n;", item.node.where));
  }
  deck.findings.throw_faults();
  if (deck.particles.empty()) {
    value.fail("no statement makes particles", "Add setfile or setparticles.");
  }
  if (deck.particles.species().size() > 1) {
    value.fail("these statements make several species", "Give each an item of its own in a list of beams.");
  }
  std::ranges::copy(deck.findings.notices(), std::back_inserter(notices));
  if (!deck.particles.has_charge()) {
    notices.emplace_back("the beam has no charge, so each particle weighs as one elementary particle");
  }
  value.node.children = statement_lists(deck, value.node.where).front().children;
  return deck.particles.to_bunch(0, start_time(deck));
}

}  // namespace hornbeam::gpt
