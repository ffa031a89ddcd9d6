#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "deck/document.hpp"

namespace hornbeam::gpt {

struct TranslatedDeck {
  Node document;                       ///< located at the GPT file's lines, and not yet validated
  std::vector<std::string> overrides;  ///< those that name no GPT variable, and so are the document's
  std::vector<std::string> notices;
};

/// By the extension if it is .in, .yaml or .yml, and otherwise by the content.
bool is_gpt_deck(const std::filesystem::path& path);

/// `overrides` are the words of --set. Throws an InputError that lists all the faults found.
TranslatedDeck translate_deck(const std::filesystem::path& path, const std::vector<std::string>& overrides);

}  // namespace hornbeam::gpt
