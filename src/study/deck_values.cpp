#include "study/deck_values.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <utility>

#include "deck/description.hpp"
#include "deck/gpt/gpt_deck.hpp"
#include "deck/gpt/interpreter.hpp"
#include "deck/overrides.hpp"
#include "deck/section.hpp"
#include "deck/variables.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam::study {
namespace {

const std::vector<std::string_view> deck_sections{"variables", "beam",         "cathode",  "frames", "lines",
                                                  "lattice",   "space_charge", "tracking", "output"};

/// What follows "name." in `key`; empty if it starts otherwise.
std::string_view key_below(std::string_view key, std::string_view name) {
  return key.starts_with(name) && key.substr(name.size()).starts_with('.') ? key.substr(name.size() + 1) : "";
}

/// A list's items go by their names, as in --set.
const Node* node_at(const Node& node, std::string_view key) {
  for (const Node& child : node.children) {
    const Node* item_name = node.kind == Node::Kind::list ? child.find("name") : nullptr;
    const std::string& name = item_name != nullptr ? item_name->text : child.key;
    if (name == key) {
      return &child;
    }
    if (const auto rest = key_below(key, name); !rest.empty()) {
      if (const Node* found = node_at(child, rest)) {
        return found;
      }
    }
  }
  return nullptr;
}

std::optional<Quantity> value_at(const Node& node, std::string_view path, const Scope& scope,
                                 const std::string& key) {
  const Node* found = node_at(node, path);
  if (found == nullptr) {
    return std::nullopt;
  }
  if (found->kind != Node::Kind::scalar) {
    throw InputError(found->where, key + ": this is not a single value", "Name one of its keys.");
  }
  return evaluate(found->text, scope, {found->where, key});
}

/// Their readers take these as zero without writing that into the resolved deck.
bool is_zero_if_absent(std::string_view key) {
  const auto ends_in = [&](std::string_view tail) { return key.ends_with(tail); };
  return std::ranges::any_of(
      std::array{".offset.x", ".offset.y", ".offset.z", ".rotation.x", ".rotation.y", ".rotation.z",
                 ".distribution.x", ".distribution.y", ".distribution.t", ".distribution.px",
                 ".distribution.py", ".distribution.chirp", ".centre"},
      ends_in);
}

std::optional<Quantity> item_default(const Node& item, std::string_view key) {
  const Node* type_name = item.find("type");
  if (type_name == nullptr) {
    return key == "z" ? std::optional(Quantity()) : std::nullopt;  // of a placed line
  }
  if (key == "scale" && item.find("peak") == nullptr) {
    return Quantity{1};
  }
  for (const ElementType& type : element_types()) {
    const auto parameter = std::ranges::find(type.parameters, key, &Parameter::name);
    if (type.name == type_name->text && parameter != type.parameters.end()) {
      if (const auto text = fallback_text(*parameter)) {
        return evaluate(*text, Scope(), {item.where, std::string(key)});
      }
    }
  }
  return std::nullopt;
}

/// Looks keys up where the deck writes them. The resolved deck cannot serve: it has no variables and no
/// lines, and its elements' placements include those of the lines around them. Faults in the deck's
/// structure are passed over, and left to its reader.
class SourceSearch {
 public:
  SourceSearch(Node deck, const std::vector<std::string>& overrides, const std::vector<std::string>& keys)
      : deck_(std::move(deck)), edits_(overrides, deck_, deck_sections), keys_(keys), values_(keys.size()) {
    const Scope no_variables;
    const Variables variables(deck_.find("variables"), no_variables);
    for (std::size_t i = 0; i < keys_.size(); ++i) {
      if (const auto name = variable_name(keys_[i]); !name.empty()) {
        values_[i] = variables.find(name);
      } else if (!keys_[i].starts_with("lattice.")) {
        values_[i] = value_at(deck_, keys_[i], variables, keys_[i]);
      }
    }
    visit_file(deck_, {&variables});
  }

  [[nodiscard]] const std::vector<std::optional<Quantity>>& values() const { return values_; }
  [[nodiscard]] const std::vector<std::string>& elements() const { return elements_; }
  /// The names of the elements that are phased automatically.
  [[nodiscard]] const std::vector<std::string>& phased() const { return phased_; }

 private:
  struct Surroundings {
    const Scope* scope = nullptr;
    const Node* lines = nullptr;
    std::string prefix{};         ///< "cell.2."
    std::string shared_prefix{};  ///< "cell."
    int depth = 0;
  };

  /// One key can reach several repeats or files, and --set gives them all one value.
  void note(std::size_t index, const std::optional<Quantity>& value) {
    if (value && values_[index] && values_[index]->value != value->value) {
      throw InputError({}, keys_[index] + ": this has different values in different places",
                       "Name the elements' own keys, as in lattice.cell.*.qf.gradient.");
    }
    values_[index] = value ? value : values_[index];
  }

  void visit_file(const Node& file, Surroundings around) {
    around.lines = file.find("lines");
    const Node* lattice = file.kind == Node::Kind::list ? &file : file.find("lattice");
    if (lattice != nullptr && lattice->kind == Node::Kind::scalar) {
      visit_included(*lattice, nullptr, around);
    } else if (lattice != nullptr) {
      visit_list(*lattice, around);
    }
  }

  void visit_list(const Node& list, const Surroundings& around) {
    for (Node item : list.children) {
      if (const Node* name = item.find("name")) {
        look_at_item(item, std::string(name->text), around);
      }
      if (item.find("line") != nullptr || item.find("include") != nullptr) {
        visit_line(item, around);
      }
    }
  }

  void look_at_item(Node& item, const std::string& name, const Surroundings& around) {
    const std::string full_name = around.prefix + name;
    const std::string shared_name = around.shared_prefix + name;
    edits_.apply_to_item(item, full_name, shared_name, {"offset", "rotation", "variables"});
    if (item.find("type") != nullptr) {
      elements_.push_back(full_name);
    }
    if (std::ranges::any_of(item.children, is_phasing_goal, &Node::key)) {
      phased_.push_back(full_name);
    }
    for (std::size_t i = 0; i < keys_.size(); ++i) {
      for (const std::string* address : {&full_name, &shared_name}) {
        if (const auto rest = key_below(key_below(keys_[i], "lattice"), *address); !rest.empty()) {
          const auto written = value_at(item, rest, *around.scope, keys_[i]);
          note(i, written ? written : item_default(item, rest));
        }
      }
    }
  }

  void visit_line(const Node& item, const Surroundings& outer) {
    const auto repeat = value_at(item, "repeat", *outer.scope, "repeat");
    const std::string name = item.find("name") != nullptr ? item.find("name")->text + "." : "";
    for (int copy = 1; copy <= (repeat ? repeat->value : 1) && may_descend(outer); ++copy) {
      Surroundings around = outer;
      around.prefix += repeat ? fmt::format("{}{}.", name, copy) : name;
      around.shared_prefix += name;
      ++around.depth;
      if (const Node* path = item.find("include")) {
        visit_included(*path, item.find("variables"), around);
      } else if (const Node* line = outer.lines ? outer.lines->find(item.find("line")->text) : nullptr) {
        visit_list(*line, around);
      }
    }
  }

  void visit_included(Node path, const Node* passed, Surroundings around) {
    const auto file_name = Value{path, "lattice", *around.scope}.file();
    if (!may_descend(around)) {
      return;
    }
    if (!files_.contains(path.text)) {
      files_.emplace(path.text, load_yaml(file_name));
    }
    Node file = files_.at(path.text);
    Node* definitions = file.find("variables");
    Variables::Known given;
    if (definitions != nullptr) {
      for (const Node& entry : definitions->children) {
        const auto placed = passed ? value_at(*passed, entry.key, *around.scope, entry.key) : std::nullopt;
        if (const auto value = placed ? placed : around.scope->find(entry.key)) {
          given[entry.key] = *value;
        }
      }
      for (const std::string& name : edits_.apply_to_variables(*definitions)) {
        given.erase(name);
      }
    }
    const Variables variables(definitions, *around.scope, std::move(given));
    for (std::size_t i = 0; i < keys_.size(); ++i) {
      const auto name = variable_name(keys_[i]);
      const std::string key = fmt::format("variables.{}", name);
      if (node_at(file, key) != nullptr && node_at(deck_, key) == nullptr) {
        note(i, variables.find(name));
      }
    }
    around.scope = &variables;
    ++around.depth;
    visit_file(file, around);
  }

  /// Both limits lie beyond the reader's, which refuses a lattice that contains itself.
  bool may_descend(const Surroundings& around) { return around.depth < 100 && ++descents_ < 300000; }

  Node deck_;
  Overrides edits_;
  const std::vector<std::string>& keys_;
  std::vector<std::optional<Quantity>> values_;
  std::vector<std::string> elements_;
  std::vector<std::string> phased_;
  std::map<std::string, Node> files_;
  int descents_ = 0;
};

SourceSearch search_source(const std::filesystem::path& deck, const std::vector<std::string>& overrides,
                           const std::vector<std::string>& keys) {
  if (gpt::is_gpt_deck(deck)) {
    gpt::TranslatedDeck translated = gpt::translate_deck(deck, overrides);
    return {std::move(translated.document), translated.overrides, keys};
  }
  Node document = load_yaml(deck);
  Node* recorded = document.find("format_version") != nullptr ? document.find("deck") : nullptr;
  return {std::move(recorded != nullptr ? *recorded : document), overrides, keys};
}

struct GptTrace {
  std::optional<double> value;  ///< of the variable: that of --set, or else the last
  std::string calls;            ///< with their arguments' values
};

GptTrace trace_gpt(const gpt::Program& program, const std::vector<std::string>& overrides,
                   const std::string& name) {
  GptTrace trace;
  gpt::Findings findings;
  gpt::Evaluator variables(findings);
  gpt::Interpreter interpreter(variables, findings, [&](gpt::Call& call) { trace.calls += call.source(); });
  const auto current_value = [&]() -> std::optional<double> {
    const gpt::Variable* variable = variables.find(name);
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

std::optional<Quantity> gpt_variable(const std::filesystem::path& deck, std::vector<std::string> overrides,
                                     const std::string& name) {
  constexpr std::size_t most_deck_bytes = std::size_t{8} << 20U;
  const gpt::Program program = gpt::parse(read_text_file(deck, most_deck_bytes), {deck.string(), 1});
  const GptTrace own = trace_gpt(program, overrides, name);
  if (!own.value) {
    return std::nullopt;
  }
  overrides.push_back(fmt::format("{}={}", name, *own.value));
  if (trace_gpt(program, overrides, name).calls != own.calls) {
    throw InputError({deck.string()}, fmt::format("the variable {} has more than one value", name),
                     "Give its first value with --set, or use a variable that is assigned once.");
  }
  return Quantity{*own.value};
}

}  // namespace

std::string_view variable_name(std::string_view key) {
  const bool is_bare = key.find('.') == std::string_view::npos && std::ranges::count(deck_sections, key) == 0;
  return is_bare ? key : key_below(key, "variables");
}

std::vector<std::optional<Quantity>> deck_values(const std::filesystem::path& deck,
                                                 const std::vector<std::string>& overrides,
                                                 const std::vector<std::string>& keys) {
  const bool is_gpt = gpt::is_gpt_deck(deck);
  const auto is_gpt_variable = [&](const std::string& key) { return is_gpt && variable_name(key) == key; };
  std::vector<std::optional<Quantity>> values(keys.size());
  if (!std::ranges::all_of(keys, is_gpt_variable)) {
    values = search_source(deck, overrides, keys).values();
  }
  std::optional<Node> resolved;  // which holds the defaults
  for (std::size_t i = 0; i < keys.size(); ++i) {
    if (is_gpt_variable(keys[i])) {
      values[i] = gpt_variable(deck, overrides, keys[i]);
    } else if (!values[i] && is_zero_if_absent(keys[i])) {
      values[i] = Quantity();
    } else if (!values[i] && !keys[i].starts_with("lattice.")) {
      if (!resolved) {
        resolved = read_description(deck, overrides, single_rank()).resolved;
      }
      const bool follows_cathode = keys[i] == "beam.distribution.z";
      values[i] = value_at(*resolved, follows_cathode ? "cathode.z" : keys[i], Scope(), keys[i]);
      values[i] = follows_cathode ? values[i].value_or(Quantity()) : values[i];
    }
  }
  return values;
}

bool is_phasing_goal(std::string_view key) {
  const auto word = key.substr(key.rfind('.') + 1);
  return word == "off_crest" || word == "off_zero_crossing" || word == "energy_gain" || word == "crest_gain";
}

std::vector<std::string> held_phasing(const std::filesystem::path& deck,
                                      const std::vector<std::string>& overrides) {
  const std::vector<std::string> no_keys;
  const std::vector<std::string> names = search_source(deck, overrides, no_keys).phased();
  const Node resolved = names.empty() ? Node() : read_description(deck, overrides, single_rank()).resolved;
  std::vector<std::string> words;
  for (const std::string& name : names) {
    for (const char* parameter : {"phase", "peak", "scale"}) {
      const std::string key = fmt::format("lattice.{}.{}", name, parameter);
      if (const Node* value = node_at(resolved, key)) {
        words.push_back(key + "=" + value->text);
      }
    }
  }
  return words;
}

std::vector<std::string> element_names(const std::filesystem::path& deck,
                                       const std::vector<std::string>& overrides) {
  const std::vector<std::string> no_keys;
  return search_source(deck, overrides, no_keys).elements();
}

}  // namespace hornbeam::study
