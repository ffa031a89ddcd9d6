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
    {"GBzmin", "...", "Its meaning is not documented; use zminmax to remove particles that turn back."},
    {"run", "command", "It is refused, because a deck may not run programs; run the command yourself."},
});

struct Topic {
  std::string_view title;
  std::span<const StatementType> statements;
};

std::array<Topic, 7> topics() {
  return {{{"Particles", beam_statements()},
           {"Field maps", field_map_statements()},
           {"Elements and coordinate systems", element_statements()},
           {"Removal of particles", boundary_statements()},
           {"Space charge", space_charge_statements()},
           {"Steps and output", output_statements()},
           {"Not supported", unsupported}}};
}

const StatementType& type_of(const Call& call) {
  std::vector<std::string_view> names;
  for (const Topic& topic : topics()) {
    if (const StatementType* type = find_statement(topic.statements, call.name())) {
      return *type;
    }
    std::ranges::transform(topic.statements, std::back_inserter(names), &StatementType::name);
  }
  const std::string suggestion = suggest_spelling(call.name(), names);
  call.fail("this statement is not supported",
            (suggestion.starts_with("Did") ? suggestion.substr(0, suggestion.find('?') + 2) : "") +
                "docs/gpt.md lists those that are.");
}

}  // namespace

const StatementType* find_statement(std::span<const StatementType> table, std::string_view name) {
  const auto found =
      std::ranges::find(table, to_lower(name), [](const StatementType& type) { return to_lower(type.name); });
  return found == table.end() ? nullptr : &*found;
}

void translate_statement(Call& call, Translation& translation) {
  const StatementType& type = type_of(call);
  if (type.apply == nullptr) {
    call.fail("this statement is not supported", std::string(type.meaning));
  }
  call.set_usage(type.arguments);
  type.apply(call, translation);
  call.finish();
  call.require_known();
  if (find_statement(beam_statements(), call.name()) != nullptr) {
    record_beam_statement(call, translation);
  }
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
