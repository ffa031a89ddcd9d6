#include "deck/front_end.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <array>
#include <utility>

#include "core/spelling.hpp"
#include "deck/gpt/gpt_deck.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam {
namespace {

/// A file that is named as YAML gets that reader's complaint, whatever it holds.
bool is_yaml_deck(const std::filesystem::path& path, const std::optional<std::string>& start) {
  const std::string extension = to_lower(path.extension().string());
  if (!start || extension == ".yaml" || extension == ".yml") {
    return true;
  }
  const auto mark = start->find_first_of(":=(");  // the first key ends in a colon
  return mark != std::string::npos && (*start)[mark] == ':' && !start->starts_with('!');
}

/// A run's record stands for its deck.
TranslatedDeck load_yaml_deck(const std::filesystem::path& path, const std::vector<std::string>& overrides) {
  Node document = load_yaml(path);
  Node* recorded = document.find("format_version") != nullptr ? document.find("deck") : nullptr;
  return {std::move(recorded != nullptr ? *recorded : document), overrides};
}

constexpr std::array front_ends{FrontEnd{"GPT's statements, which end in semicolons", gpt::is_gpt_deck,
                                         gpt::translate_deck, gpt::variable_of_deck},
                                FrontEnd{"YAML with 'beam' and 'tracking'", is_yaml_deck, load_yaml_deck}};

std::optional<std::string> start_of_deck(const std::filesystem::path& path) {
  if (std::error_code ignored; !std::filesystem::is_regular_file(path, ignored)) {
    return std::nullopt;
  }
  constexpr std::size_t enough_bytes = 1U << 16U;
  std::string start;
  LineReader reader(path);
  for (auto line = reader.next(); line && start.size() < enough_bytes; line = reader.next()) {
    if (const std::string_view text = trim(line->substr(0, line->find('#'))); !text.empty()) {
      start.append(text).push_back('\n');
    }
  }
  return start;
}

}  // namespace

const FrontEnd& front_end_for(const std::filesystem::path& path) {
  const std::optional<std::string> start = start_of_deck(path);
  for (const FrontEnd& front_end : front_ends) {
    if (front_end.recognises(path, start)) {
      return front_end;
    }
  }
  throw InputError({path.string()}, "this is not a deck in a language that Hornbeam reads",
                   fmt::format("Give {}.", fmt::join(names_in(front_ends), ", or ")));
}

}  // namespace hornbeam
