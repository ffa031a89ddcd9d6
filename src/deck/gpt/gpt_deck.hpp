#pragma once

#include "deck/front_end.hpp"

// GPT's row among the front ends; see FrontEnd.
namespace hornbeam::gpt {

/// What GPT's command line has besides the first file travels among the overrides, as gpt.file=PATH for each
/// further file and gpt.given.NAME=VALUE for each variable.
inline constexpr std::string_view further_file_prefix = "gpt.file=";
inline constexpr std::string_view given_variable_prefix = "gpt.given.";

bool is_gpt_deck(const std::string& start);

TranslatedDeck translate_deck(const std::filesystem::path& path, const std::vector<std::string>& overrides);

/// That of --set, or else the deck's. Throws InputError if the deck uses more than one.
std::optional<double> variable_of_deck(const std::filesystem::path& path,
                                       const std::vector<std::string>& overrides, const std::string& name);

}  // namespace hornbeam::gpt
