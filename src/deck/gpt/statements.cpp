#include "deck/gpt/statements.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "core/spelling.hpp"
#include "deck/gpt/translation.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam::gpt {
namespace {

constexpr auto unsupported = std::to_array<StatementType>({
    {"aperture", "...", "Its meaning is not documented; use rmax or scatteriris."},
    {"run", "command", "It is refused, because a deck may not run programs; run the command yourself."},
});

void pass_over(Call& call, Translation& deck);

constexpr auto passed_over = std::to_array<StatementType>({
    {"acceptance", "ECS", "the lost particles are in losses.csv", pass_over},
    {"dtmaxt", "t1, t2, dt", "Hornbeam finds short elements by itself", pass_over},
    {"overlaptest", "", "elements may overlap freely", pass_over},
    {"randomize", "[seed]", "every run gets the same random numbers", pass_over},
    {"setrlimit", "what, soft, hard", "no limit is set on the process", pass_over},
    {"writeelegant", "", "screens get no further columns", pass_over},
    {"writefloorplan", "file", "no floor plan is written, but `hornbeam check` lists the elements",
     pass_over},
    {"writesteps", "[file]", "no log is written, but stats.csv has a row for each step", pass_over},
});

void pass_over(Call& call, Translation& /*deck*/) {
  while (call.remaining() > 0) {
    call.any();
  }
  call.notice_once(fmt::format("this is passed over: {}", find_statement(passed_over, call.name())->meaning));
}

struct Topic {
  std::string_view title;
  std::span<const StatementType> statements;
};

std::array<Topic, 8> topics() {
  return {{{topic::particles, beam_statements()},
           {"Field maps", field_map_statements()},
           {"Elements and coordinate systems", element_statements()},
           {"Removal of particles", boundary_statements()},
           {topic::space_charge, space_charge_statements()},
           {topic::output, output_statements()},
           {"Passed over, with a notice", passed_over},
           {"Not supported", unsupported}}};
}

/// One that is unknown may be meant for any topic.
[[noreturn]] void refuse_unknown(const Call& call, Findings& findings) {
  std::vector<std::string_view> names;
  for (const Topic& topic : topics()) {
    findings.doubt(std::string(topic.title));
    std::ranges::transform(topic.statements, std::back_inserter(names), &StatementType::name);
  }
  const std::string suggestion = suggest_spelling(call.name(), names);
  call.fail("this statement is not supported",
            (suggestion.starts_with("Did") ? suggestion.substr(0, suggestion.find('?') + 2) : "") +
                "docs/gpt.md lists those that are.");
}

void apply_statement(const Topic& topic, const StatementType& type, Call& call,
                     Translation& translation) try {
  if (type.apply == nullptr) {
    call.fail("this statement is not supported", std::string(type.meaning));
  }
  call.set_usage(type.arguments);
  type.apply(call, translation);
  call.require_sound();
  if (topic.title == topic::particles) {
    record_beam_statement(call, translation);
  }
} catch (...) {
  translation.findings.doubt(std::string(topic.title));
  throw;
}

}  // namespace

const StatementType* find_statement(std::span<const StatementType> table, std::string_view name) {
  const auto found =
      std::ranges::find(table, to_lower(name), [](const StatementType& type) { return to_lower(type.name); });
  return found == table.end() ? nullptr : &*found;
}

void translate_statement(Call& call, Translation& translation) {
  for (const Topic& topic : topics()) {
    if (const StatementType* type = find_statement(topic.statements, call.name())) {
      apply_statement(topic, *type, call, translation);
      return;
    }
  }
  refuse_unknown(call, translation.findings);
}

std::string statement_reference() {
  std::string text;
  for (const Topic& topic : topics()) {
    text += fmt::format("\n### {}\n\n| statement | in Hornbeam |\n| --- | --- |\n", topic.title);
    for (const StatementType& type : topic.statements) {
      text += fmt::format("| `{}({})` | {} |\n", type.name, type.arguments, type.meaning);
    }
  }
  return text;
}

}  // namespace hornbeam::gpt
