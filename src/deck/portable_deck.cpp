#include "deck/portable_deck.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/units.hpp"
#include "deck/deck_reader.hpp"
#include "deck/nodes.hpp"
#include "deck/settings.hpp"
#include "io/text/text_fields.hpp"

namespace hornbeam {
namespace {

void shorten_paths(Node& node, const std::string& prefix) {
  if (node.key == "file" && node.text.starts_with(prefix)) {
    node.text.erase(0, prefix.size());
  }
  for (Node& child : node.children) {
    if (const auto quote = child.text.find('"' + prefix); node.key == "gpt" && quote != std::string::npos) {
      child.text.erase(quote + 1, prefix.size());
    }
    shorten_paths(child, prefix);
  }
}

/// "5 mm" for "0.005 m" and "90 deg" for its radians, where that reads back as the very same number.
std::string in_handy_unit(const std::string& text) {
  const auto blank = text.find(' ');
  const auto number = parse_plain_number(text.substr(0, blank));
  const auto unit = number && blank != std::string::npos ? parse_unit(text.substr(blank + 1)) : std::nullopt;
  if (!number || !unit || unit->dimension == dimension::none ||
      text.substr(blank + 1) != base_unit(unit->dimension)) {
    return text;
  }
  const std::string handy = handy_text(*number, unit->dimension);
  const bool is_readable = parse_unit(handy.substr(handy.find(' ') + 1)) && handy.size() <= text.size() + 1;
  return is_readable && evaluate(handy, Scope(), {}).value == *number ? handy : text;
}

void tidy_values(Node& node) {
  std::erase_if(node.children, [](const Node& child) { return child.is_default; });
  if (node.key != "file" && node.key != "name" && node.key != "gpt") {
    node.text = in_handy_unit(node.text);
    std::ranges::for_each(node.children, tidy_values);
  }
}

/// In their usual order, with blank lines between them.
std::string sections_as_yaml(const Node& deck) {
  std::string text;
  for (const std::string_view name : deck_keys.names()) {
    const Node* section = deck.find(name);
    const bool is_needless = section == nullptr || name == "variables" || name == "lines" ||
                             (section->children.empty() && (name == "lattice" || name == "space_charge"));
    if (!is_needless) {
      Node alone = Node::empty(Node::Kind::map, {});
      alone.children = {*section};
      text += (text.empty() ? "" : "\n") + to_yaml(alone);
    }
  }
  return text;
}

}  // namespace

PortableDeck make_portable(const std::filesystem::path& deck, const std::vector<std::string>& overrides,
                           const std::filesystem::path& folder) {
  TranslatedDeck translated = translate_deck_file(deck, overrides);
  DeckReader reader(std::move(translated.document), parse_edits(translated.overrides), single_rank());
  Node tree = reader.read_all();
  Description description = std::move(reader).finish();
  // Another program's phases stay relative to the crest, as its users know them.
  if (front_end_for(deck).name == "YAML") {
    tree = description.resolved;
  }
  add_notices(translated.findings, description);
  tidy_values(tree);
  shorten_paths(tree,
                (std::filesystem::weakly_canonical(std::filesystem::absolute(folder / ".")) / "").string());
  return {std::move(description), sections_as_yaml(tree)};
}

}  // namespace hornbeam
