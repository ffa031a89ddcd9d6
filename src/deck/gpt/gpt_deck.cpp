#include "deck/gpt/gpt_deck.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "core/spelling.hpp"
#include "deck/gpt/interpreter.hpp"
#include "deck/gpt/statements.hpp"
#include "deck/gpt/translation.hpp"
#include "deck/overrides.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam::gpt {
namespace {

constexpr std::size_t most_file_bytes = std::size_t{8} << 20U;

/// Variables that act though the deck never names them.
constexpr std::array<std::string_view, 8> read_back{"m",    "q",        "me",   "qe",
                                                    "time", "position", "tmax", "dtmax"};

/// Gives GPT's variables their values, and returns the words that are meant for the document.
std::vector<std::string> apply_overrides(const std::vector<std::string>& words, const Program& program,
                                         Interpreter& interpreter) {
  std::vector<std::string_view> names(program.variables.begin(), program.variables.end());
  names.insert(names.end(), read_back.begin(), read_back.end());
  std::vector<std::string> others;
  for (const std::string& word : words) {
    const auto equals = word.find('=');
    const std::string name = word.substr(0, equals);
    const std::string value(
        trim(equals == std::string::npos ? "" : std::string_view(word).substr(equals + 1)));
    if (!value.empty() && std::ranges::find(names, name) != names.end()) {
      interpreter.pin(name, value);
    } else if (value.empty() || name.find('.') != std::string::npos || value.starts_with('{') ||
               value == "null") {
      others.push_back(word);
    } else {
      throw InputError({"--set"}, fmt::format("the deck has no variable '{:.80}'", name),
                       suggest_spelling(name, names));
    }
  }
  return others;
}

struct Trace {
  std::optional<double> value;  ///< of the variable: that of --set, or else the last
  std::string calls;            ///< with their arguments' values
};

Trace trace_variable(const Program& program, const std::vector<std::string>& overrides,
                     const std::string& name) {
  Trace trace;
  Findings findings;
  Evaluator variables(findings);
  Interpreter interpreter(variables, findings, [&](Call& call) { trace.calls += call.source(); });
  const auto current_value = [&]() -> std::optional<double> {
    const Variable* variable = variables.find(name);
    const double* number = variable != nullptr ? std::get_if<double>(&variable->value) : nullptr;
    return number != nullptr ? std::optional(*number) : std::nullopt;
  };
  for (const std::string& word : overrides) {
    const std::string key = word.substr(0, word.find('='));
    if (key != word && !variable_name(key).empty()) {
      interpreter.pin(key, std::string(trim(word.substr(key.size() + 1))));
      trace.value = key == name ? current_value() : trace.value;
    }
  }
  interpreter.run(program);
  trace.value = trace.value ? trace.value : current_value();
  return trace;
}

Program load_program(const std::filesystem::path& path) {
  return parse(read_text_file(path, most_file_bytes), {path.string(), 1});
}

}  // namespace

bool is_gpt_deck(const std::string& start) {
  // The first statement has its =, ( or ; before any colon. Fortran's decks start with a comment or a
  // namelist.
  const auto mark = start.find_first_of(":=(;");
  return mark != std::string::npos && start[mark] != ':' && start.find(';', mark) != std::string::npos &&
         start.find_first_of("!&") != 0;
}

std::optional<double> variable_of_deck(const std::filesystem::path& path,
                                       const std::vector<std::string>& overrides, const std::string& name) {
  const Program program = load_program(path);
  const Trace own = trace_variable(program, overrides, name);
  if (!own.value) {
    return std::nullopt;
  }
  std::vector<std::string> pinned = overrides;
  pinned.push_back(fmt::format("{}={}", name, *own.value));
  if (trace_variable(program, pinned, name).calls != own.calls) {
    throw InputError({path.string()}, fmt::format("the variable {} has more than one value", name),
                     "Give its first value with --set, or use a variable that is assigned once.");
  }
  return own.value;
}

TranslatedDeck translate_deck(const std::filesystem::path& path, const std::vector<std::string>& overrides) {
  const Program program = load_program(path);
  Translation deck;
  for (const std::string& notice : program.notices) {
    deck.findings.add_notice(notice);
  }
  Interpreter interpreter(deck.variables, deck.findings,
                          [&](Call& call) { translate_statement(call, deck); });
  TranslatedDeck result{Node::empty(Node::Kind::map, {path.string()}),
                        apply_overrides(overrides, program, interpreter)};
  interpreter.run(program);
  deck.findings.throw_faults();

  write_beam(deck, result.document);
  const auto start = deck.particles.common_system();
  if (!start) {
    throw InputError(result.document.where,
                     "sets that start in different coordinate systems are not supported",
                     "Give every settransform the same parent system.");
  }
  deck.lattice.write(*start, result.document);
  write_space_charge(deck, result.document);
  write_tracking_and_output(deck, result.document);
  result.findings = deck.findings;
  return result;
}

}  // namespace hornbeam::gpt
