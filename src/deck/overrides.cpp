#include "deck/overrides.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/spelling.hpp"
#include "deck/phasing.hpp"
#include "deck/settings.hpp"

namespace hornbeam {
namespace {

constexpr std::string_view variables_prefix = "variables.";
constexpr std::string_view lattice_prefix = "lattice.";

SourceLocation command_line() { return {"--set", 0}; }

[[noreturn]] void fail(const Edit& edit, const std::string& cause, const std::string& remedy) {
  throw InputError(edit.value.where, fmt::format("{}: {}", edit.key, cause), remedy);
}

std::string_view first_word(std::string_view key) { return key.substr(0, key.find('.')); }

/// What follows "name." in `key`; empty if it starts otherwise.
std::string_view after(std::string_view key, std::string_view name) {
  return key.starts_with(name) && key.substr(name.size()).starts_with('.') ? key.substr(name.size() + 1) : "";
}

void assign(Node& node, std::string_view rest, const Edit& edit);

/// Items are addressed by name. Names may hold dots, so the longest that fits is meant.
void assign_in_list(Node& list, std::string_view rest, const Edit& edit) {
  Node* best = nullptr;
  std::string_view best_rest = rest;
  std::vector<std::string_view> names;
  for (Node& item : list.children) {
    if (const Node* name = item.find("name")) {
      names.emplace_back(name->text);
      if (const auto remainder = after(rest, name->text);
          !remainder.empty() && remainder.size() < best_rest.size()) {
        best = &item;
        best_rest = remainder;
      }
    }
  }
  if (best == nullptr) {
    fail(edit, fmt::format("'{}' is not the name of an item in this list followed by a key", rest),
         names.empty() ? "Set the whole list, as in KEY='[1 ns, 2 ns]'."
                       : suggest_spelling(first_word(rest), names));
  }
  assign(*best, best_rest, edit);
}

void assign(Node& node, std::string_view rest, const Edit& edit) {
  if (node.kind == Node::Kind::list) {
    assign_in_list(node, rest, edit);
    return;
  }
  const std::string word(first_word(rest));
  if (node.kind != Node::Kind::map) {
    fail(edit, fmt::format("'{}' is a single value, and has no key '{}'", node.key, word),
         "Set it as a whole.");
  }
  Node* child = node.find(word);
  if (child == nullptr && edit.value.kind == Node::Kind::null) {
    fail(edit, fmt::format("there is no '{}' to remove", word),
         suggest_spelling(word, names_in(node.children)));
  }
  if (word.size() < rest.size()) {
    assign(child != nullptr ? *child : node.set(word, Node::empty(Node::Kind::map, edit.value.where)),
           after(rest, word), edit);
  } else if (edit.value.kind == Node::Kind::null) {
    node.erase(word);
  } else {
    node.set(word, edit.value);
  }
}

void check_form(const std::string& word) {
  const auto equals = word.find('=');
  if (equals == std::string::npos || !is_dotted_key(word.substr(0, equals)) ||
      word.find_first_not_of(' ', equals + 1) == std::string::npos) {
    throw InputError(command_line(), fmt::format("'{:.80}' is not KEY=VALUE", word),
                     "Write, for example, --set beam.charge=100pC. The value null removes a key.");
  }
}

/// YAML reads a comment or a directive as null too, which must not remove the key.
Node parse_value(const std::string& key, const std::string& text) {
  Node value = parse_yaml(text, command_line());
  if (value.kind == Node::Kind::null && text != "null" && text != "Null" && text != "NULL") {
    fail({key, Node::empty(Node::Kind::null, command_line())}, fmt::format("'{:.80}' is no value", text),
         "Give a value, or null to remove the key.");
  }
  return value;
}

/// Of the keys that give a cavity's phase or amplitude in different ways, the one that was set last stays.
void drop_rivals(Node& item, const std::vector<std::string_view>& assigned) {
  for (const auto& rivals : rival_keys()) {
    const auto is_rival = [&](std::string_view key) { return std::ranges::count(rivals, key) > 0; };
    const auto last = std::find_if(assigned.rbegin(), assigned.rend(), [&](std::string_view key) {
      return is_rival(key) && item.find(key) != nullptr;
    });
    if (last != assigned.rend()) {
      std::erase_if(item.children,
                    [&](const Node& entry) { return is_rival(entry.key) && entry.key != *last; });
    }
  }
}

/// Whether a bare key that may also be a variable's is meant for the section.
bool sets_section(const Edit& edit, const Node& deck) {
  return std::ranges::count(deck_keys.names(), edit.key) > 0 &&
         (edit.value.kind == Node::Kind::map ||
          (edit.value.kind == Node::Kind::null && deck.find(edit.key) != nullptr));
}

}  // namespace

bool is_dotted_key(const std::string& key) {
  constexpr std::size_t longest = 400;
  return key.size() <= longest && ("." + key + ".").find("..") == std::string::npos;
}

std::vector<Edit> parse_edits(const std::vector<std::string>& words) {
  std::vector<Edit> edits;
  for (const std::string& word : words) {
    check_form(word);
    const std::string key = word.substr(0, word.find('='));
    edits.push_back({key, parse_value(key, word.substr(key.size() + 1))});
  }
  return edits;
}

void apply_edit(Node& map, const Edit& edit) { assign(map, edit.key, edit); }

std::string_view variable_name(std::string_view key) {
  // Decks had variables called csr before there was such a section; see sets_section.
  const bool is_bare =
      first_word(key) == key && (key == "csr" || std::ranges::count(deck_keys.names(), key) == 0);
  return is_bare ? key : after(key, "variables");
}

Overrides::Overrides(std::vector<Edit> edits, Node& deck) {
  for (Edit& edit : edits) {
    std::string& key = edit.key;
    if (variable_name(key) == key && !sets_section(edit, deck)) {
      key.insert(0, variables_prefix);
    }
    const Node* variables = deck.find("variables");
    const bool is_foreign_variable =
        key.starts_with(variables_prefix) &&
        (variables == nullptr || variables->find(after(key, "variables")) == nullptr);
    if (is_foreign_variable || key.starts_with(lattice_prefix)) {
      waiting_.push_back({std::move(edit)});
    } else {
      apply_edit(deck, edit);
    }
  }
  if (const Node* variables = deck.find("variables")) {
    std::ranges::transform(variables->children, std::back_inserter(variable_names_), &Node::key);
  }
}

std::vector<std::string> Overrides::apply_to_variables(Node& variables) {
  std::vector<std::string> changed;
  for (const Node& variable : variables.children) {
    if (std::ranges::find(variable_names_, variable.key) == variable_names_.end()) {
      variable_names_.push_back(variable.key);
    }
  }
  for (Override& entry : waiting_) {
    const std::string name(after(entry.key, "variables"));
    if (!name.empty() && variables.find(name) != nullptr) {
      variables.set(name, entry.value);
      changed.push_back(name);
      entry.used = true;
    }
  }
  return changed;
}

void Overrides::apply_to_item(Node& item, const std::string& name, const std::string& shared_name,
                              const std::vector<std::string_view>& keys) {
  item_names_.push_back(name);
  std::vector<std::string_view> assigned;
  for (Override& entry : waiting_) {
    for (const std::string& address : {name, shared_name}) {
      // An unknown last word is applied too, so that the item's reader names the nearest key.
      const auto rest = after(after(entry.key, "lattice"), address);
      if (!rest.empty() &&
          (first_word(rest) == rest || std::ranges::find(keys, first_word(rest)) != keys.end())) {
        assign(item, rest, entry);
        assigned.push_back(rest);
        entry.used = true;
        break;
      }
    }
  }
  drop_rivals(item, assigned);
}

void Overrides::check_all_used() const {
  for (const Override& entry : waiting_) {
    if (entry.used) {
      continue;
    }
    if (const auto name = after(entry.key, "variables"); !name.empty()) {
      fail(entry, fmt::format("no variable is named '{}'", name),
           suggest_spelling(name, {variable_names_.begin(), variable_names_.end()}));
    }
    const auto rest = after(entry.key, "lattice");
    if (std::ranges::find(item_names_, rest) != item_names_.end()) {
      fail(entry, "an element is changed one key at a time", fmt::format("Write {}.KEY=VALUE.", entry.key));
    }
    fail(entry, fmt::format("'{}' is not an element's name followed by one of its keys", rest),
         suggest_spelling(rest.substr(0, rest.rfind('.')), {item_names_.begin(), item_names_.end()}));
  }
}

}  // namespace hornbeam
