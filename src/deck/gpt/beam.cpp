#include "deck/gpt/beam.hpp"

#include <fmt/format.h>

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
    deck.beam_statements.push_back(Node::scalar(assignment, variable->where));
  }
}

Node statement_list(Translation& deck, const SourceLocation& where) {
  record_variable(deck, "time");
  return make_list(where, deck.beam_statements);
}

double start_time(const Translation& deck) { return numeric_variable(deck.variables, "time").value_or(0); }

}  // namespace

void record_beam_statement(const Call& call, Translation& deck) {
  const std::string name = to_lower(call.name());
  if (name == "setfile") {
    record_variable(deck, "time");
    record_variable(deck, "position");
  }
  if (name == "setfile" || name == "setstartpar") {
    record_variable(deck, "m");
    record_variable(deck, "q");
  }
  deck.beam_statements.push_back(Node::scalar(call.source(), call.where()));
}

void write_beam(Translation& deck, Node& document) {
  if (deck.particles.empty()) {
    throw InputError(document.where, "the deck makes no particles", "Add setfile or setparticles.");
  }
  const SourceLocation where = deck.beam_statements.back().where;
  Node& beam = document.set("beam", Node::empty(Node::Kind::map, where));
  if (const auto file = deck.particles.plain_file(start_time(deck))) {
    beam.set("file", Node::scalar(file->string(), where));
  } else {
    beam.set("gpt", statement_list(deck, where));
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
  std::ranges::copy(deck.findings.notices(), std::back_inserter(notices));
  if (!deck.particles.has_charge()) {
    notices.emplace_back("the beam has no charge, so each particle weighs as one elementary particle");
  }
  value.node.children = statement_list(deck, value.node.where).children;
  return deck.particles.to_bunch(start_time(deck));
}

}  // namespace hornbeam::gpt
