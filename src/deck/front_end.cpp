#include "deck/front_end.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <utility>

#include "core/spelling.hpp"
#include "deck/astra/astra_deck.hpp"
#include "deck/gpt/gpt_deck.hpp"
#include "deck/impact/impact_deck.hpp"
#include "deck/settings.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam {
namespace {

bool is_yaml_deck(const std::string& start) {
  return std::ranges::any_of(deck_keys.names(), [&](std::string_view key) {
    return ("\n" + start).find(fmt::format("\n{}:", key)) != std::string::npos;
  });
}

/// A run's record stands for its deck.
TranslatedDeck load_yaml_deck(const std::filesystem::path& path, const std::vector<std::string>& overrides) {
  Node document = load_yaml(path);
  Node* recorded = document.find("format_version") != nullptr ? document.find("deck") : nullptr;
  return {std::move(recorded != nullptr ? *recorded : document), overrides};
}

/// The last also takes whatever is left.
constexpr std::array front_ends{
    FrontEnd{"ASTRA", "", astra::is_astra_deck, astra::translate_deck, astra::variable_of_deck, true},
    FrontEnd{"IMPACT-T", "", impact::is_impact_deck, impact::translate_deck, impact::variable_of_deck},
    FrontEnd{"GPT", ".in", gpt::is_gpt_deck, gpt::translate_deck, gpt::variable_of_deck},
    FrontEnd{"YAML", ".yaml", is_yaml_deck, load_yaml_deck}};

std::string start_of_deck(const std::filesystem::path& path) {
  constexpr std::size_t enough_bytes = 1U << 16U;
  std::string start;
  LineReader reader(path);
  for (auto line = reader.next(); line && start.size() < enough_bytes; line = reader.next()) {
    const bool has_comment = line->find('#') < line->find('"');  // a string may hold the mark too
    if (const auto text = trim(has_comment ? line->substr(0, line->find('#')) : *line); !text.empty()) {
      start.append(text).push_back('\n');
    }
  }
  return start;
}

const FrontEnd* recognise(const std::string& start) {
  const auto* found =
      std::ranges::find_if(front_ends, [&](const FrontEnd& row) { return row.recognises(start); });
  return found != front_ends.end() ? found : nullptr;
}

}  // namespace

const FrontEnd* front_end_in(const std::filesystem::path& path) { return recognise(start_of_deck(path)); }

const FrontEnd& front_end_for(const std::filesystem::path& path) {
  std::error_code ignored;
  const std::string start = std::filesystem::is_regular_file(path, ignored) ? start_of_deck(path) : "";
  if (const FrontEnd* recognised = recognise(start)) {
    return *recognised;
  }
  // A name without an extension must not choose a row without one.
  const auto* found = std::ranges::find(
      front_ends, path.has_extension() ? to_lower(path.extension().string()) : ".", &FrontEnd::extension);
  // Fortran's decks are also called .in. They start with a comment or a number, or hold a namelist.
  if (found != front_ends.end() && found->extension == ".in" &&
      (start.find_first_of("!&0123456789") == 0 || start.find("\n&") != std::string::npos)) {
    throw InputError({path.string()}, "this is not a deck in a language that Hornbeam reads",
                     fmt::format("Those are {}.", fmt::join(names_in(front_ends), ", ")));
  }
  return found != front_ends.end() ? *found : front_ends.back();
}

}  // namespace hornbeam
