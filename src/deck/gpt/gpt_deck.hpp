#pragma once

#include "deck/front_end.hpp"

// GPT's row among the front ends; see FrontEnd.
namespace hornbeam::gpt {

bool is_gpt_deck(const std::string& start);

/// Throws an InputError that lists all the faults found.
TranslatedDeck translate_deck(const std::filesystem::path& path, const std::vector<std::string>& overrides);

/// That of --set, or else the deck's. Throws InputError if the deck uses more than one.
std::optional<double> variable_of_deck(const std::filesystem::path& path,
                                       const std::vector<std::string>& overrides, const std::string& name);

}  // namespace hornbeam::gpt
