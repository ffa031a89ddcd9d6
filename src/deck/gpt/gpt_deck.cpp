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

using Setting = std::pair<std::string, std::string>;

Setting split_setting(std::string_view word) {
  const auto equals = word.find('=');
  return {std::string(word.substr(0, equals)),
          std::string(trim(equals == std::string::npos ? "" : word.substr(equals + 1)))};
}

/// The files of a deck, which run as one, and the other words of the command line.
struct Input {
  std::vector<Program> programs;
  std::vector<Setting> given;
  std::vector<std::string> overrides;

  /// Throws InputError, with the first fault of syntax in each file.
  Input(const std::filesystem::path& path, const std::vector<std::string>& words) {
    std::vector<std::string> files{path.string()};
    for (const std::string& word : words) {
      if (word.starts_with(further_file_prefix)) {
        files.push_back(word.substr(further_file_prefix.size()));
      } else if (word.starts_with(given_variable_prefix)) {
        given.push_back(split_setting(word.substr(given_variable_prefix.size())));
      } else {
        overrides.push_back(word);
      }
    }
    Findings findings;
    for (const std::string& file : files) {
      findings.attempt([&] { programs.push_back(parse(read_text_file(file, most_file_bytes), {file, 1})); });
    }
    findings.throw_faults();
  }

  [[nodiscard]] std::vector<std::string_view> variable_names() const {
    std::vector<std::string_view> names(read_back.begin(), read_back.end());
    for (const Program& program : programs) {
      names.insert(names.end(), program.variables.begin(), program.variables.end());
    }
    return names;
  }

  /// Follows the interpreter's pins.
  void run(Interpreter& interpreter) const {
    for (const auto& [name, value] : given) {
      interpreter.preset(name, value);
    }
    for (const Program& program : programs) {
      interpreter.run(program);
    }
  }
};

/// Gives GPT's variables their values, and returns the words that are meant for the document.
std::vector<std::string> apply_overrides(const Input& input, Interpreter& interpreter, Findings& findings) {
  const std::vector<std::string_view> names = input.variable_names();
  const auto is_used = [&](const std::string& name) { return std::ranges::find(names, name) != names.end(); };
  std::vector<std::string> others;
  for (const std::string& word : input.overrides) {
    const auto [name, value] = split_setting(word);
    if (!value.empty() && is_used(name)) {
      interpreter.pin(name, value);
    } else if (value.empty() || name.find('.') != std::string::npos || value.starts_with('{') ||
               value == "null") {
      others.push_back(word);
    } else {
      findings.add_fault(
          {{"--set"}, fmt::format("the deck has no variable '{:.80}'", name), suggest_spelling(name, names)});
    }
  }
  for (const auto& [name, value] : input.given) {
    if (!is_used(name)) {
      findings.add_notice(fmt::format("the deck does not use the command line's variable '{:.80}'", name));
    }
  }
  return others;
}

struct Trace {
  std::optional<double> value;  ///< of the variable: that of --set, or else the last
  std::string calls;            ///< with their arguments' values
};

Trace trace_variable(const Input& input, const std::string& name) {
  Trace trace;
  Findings findings;
  Evaluator variables(findings);
  Interpreter interpreter(variables, findings, [&](Call& call) { trace.calls += call.source(); });
  const auto current_value = [&]() -> std::optional<double> {
    const Variable* variable = variables.find(name);
    const double* number = variable != nullptr ? std::get_if<double>(&variable->value) : nullptr;
    return number != nullptr ? std::optional(*number) : std::nullopt;
  };
  for (const std::string& word : input.overrides) {
    const auto [key, value] = split_setting(word);
    if (key != word && !variable_name(key).empty()) {
      interpreter.pin(key, value);
      trace.value = key == name ? current_value() : trace.value;
    }
  }
  input.run(interpreter);
  trace.value = trace.value ? trace.value : current_value();
  return trace;
}

/// A section that cannot be made gets a stand-in, so that the document's reader can judge the others.
void write_sections(Translation& deck, Node& document) {
  const auto attempt = [&](std::string_view topic, void (*write)(Translation&, Node&)) {
    try {
      return !deck.doubts(topic) && deck.findings.attempt([&] { write(deck, document); });
    } catch (const Unresolved&) {
      return false;
    }
  };
  const auto stand_in = [&](const char* key, const char* text) {
    document.set(key, parse_yaml(text, document.where));
  };
  const bool has_beam = attempt(topic::particles, write_beam);
  if (!has_beam) {
    document.set("beam", stand_in_beam());
  }
  deck.lattice.write(has_beam ? *deck.particles.common_system() : world_name, document);
  if (!attempt(topic::space_charge, check_solvers) || !has_beam ||
      !attempt(topic::space_charge, write_space_charge)) {
    stand_in("space_charge", "{method: none}");
  }
  if (!attempt(topic::output, write_tracking)) {
    stand_in("tracking", "{stop: {z: 1 km}}");
  }
  write_output(deck, document);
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
  Input input(path, overrides);
  const Trace own = trace_variable(input, name);
  if (!own.value) {
    return std::nullopt;
  }
  input.overrides.push_back(fmt::format("{}={}", name, *own.value));
  if (trace_variable(input, name).calls != own.calls) {
    throw InputError({path.string()}, fmt::format("the variable {} has more than one value", name),
                     "Give its first value with --set, or use a variable that is assigned once.");
  }
  return own.value;
}

TranslatedDeck translate_deck(const std::filesystem::path& path, const std::vector<std::string>& overrides) {
  const Input input(path, overrides);
  Translation deck;
  for (const Program& program : input.programs) {
    for (const std::string& notice : program.notices) {
      deck.findings.add_notice(notice);
    }
  }
  Interpreter interpreter(deck.variables, deck.findings,
                          [&](Call& call) { translate_statement(call, deck); });
  TranslatedDeck result{Node::empty(Node::Kind::map, {path.string()}),
                        apply_overrides(input, interpreter, deck.findings)};
  input.run(interpreter);
  write_sections(deck, result.document);
  result.findings = deck.findings;
  return result;
}

}  // namespace hornbeam::gpt
