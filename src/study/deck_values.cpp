#include "study/deck_values.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "core/units.hpp"
#include "deck/deck_reader.hpp"
#include "deck/front_end.hpp"

namespace hornbeam::study {
namespace {

DeckReader open_deck(const std::filesystem::path& deck, const std::vector<std::string>& overrides,
                     Readings* readings = nullptr) {
  TranslatedDeck translated = translate_deck_file(deck, overrides);
  return {std::move(translated.document), parse_edits(translated.overrides), single_rank(), readings};
}

}  // namespace

bool is_variable_without_unit(const std::filesystem::path& deck, std::string_view key) {
  return variable_name(key) == key && front_end_for(deck).variable != nullptr;
}

std::string unitless_notice(const std::filesystem::path& deck, std::string_view key, std::string_view what,
                            const Dimension& unit) {
  const FrontEnd& language = front_end_for(deck);
  if (language.has_own_units) {
    throw InputError({}, fmt::format("{}: its {} have a unit", key, what),
                     fmt::format("Give bare numbers, in {}'s own unit.", language.name));
  }
  return fmt::format("{}'s variables have no units, so {} gets its {} in {}", language.name, key, what,
                     base_unit(unit));
}

std::vector<std::optional<Quantity>> deck_values(const std::filesystem::path& deck,
                                                 const std::vector<std::string>& overrides,
                                                 const std::vector<std::string>& keys) {
  std::vector<std::optional<Quantity>> values(keys.size());
  std::vector<std::size_t> wanted;  // from the document
  for (std::size_t i = 0; i < keys.size(); ++i) {
    if (!is_variable_without_unit(deck, keys[i])) {
      wanted.push_back(i);
    } else if (const auto number = front_end_for(deck).variable(deck, overrides, keys[i])) {
      values[i] = Quantity{*number};
    }
  }
  if (wanted.empty()) {
    return values;
  }
  // Maps and beams take long to load, so the deck is read no further than is needed.
  Readings readings;
  const auto lacks_any = [&] {
    std::erase_if(wanted, [&](std::size_t i) {
      values[i] = readings.find(variable_name(keys[i]) == keys[i] ? "variables." + keys[i] : keys[i]);
      return values[i].has_value();
    });
    return !wanted.empty();
  };
  DeckReader reader = open_deck(deck, overrides, &readings);
  if (lacks_any()) {
    reader.read_line();
  }
  if (lacks_any()) {
    reader.read_run();
    lacks_any();
  }
  return values;
}

std::vector<std::string> held_phasing(const std::filesystem::path& deck,
                                      const std::vector<std::string>& overrides) {
  DeckReader reader = open_deck(deck, overrides);
  std::vector<std::size_t> phased;
  for (std::size_t index = 0; const Node& item : reader.read_line()) {
    if (std::ranges::any_of(item.children, is_phasing_goal, &Node::key)) {
      phased.push_back(index);
    }
    ++index;
  }
  if (phased.empty()) {
    return {};
  }
  reader.read_run();
  const Node resolved = std::move(reader).finish().resolved;
  std::vector<std::string> words;
  for (const std::size_t index : phased) {
    const Node& item = resolved.find("lattice")->children[index];
    for (const std::string_view key : phased_keys) {
      if (const Node* value = item.find(key)) {
        words.push_back(fmt::format("lattice.{}.{}={}", item.find("name")->text, key, value->text));
      }
    }
  }
  return words;
}

std::vector<std::string> element_names(const std::filesystem::path& deck,
                                       const std::vector<std::string>& overrides) {
  DeckReader reader = open_deck(deck, overrides);
  std::vector<std::string> names;
  std::ranges::transform(reader.read_line(), std::back_inserter(names),
                         [](const Node& item) { return item.find("name")->text; });
  return names;
}

}  // namespace hornbeam::study
