#pragma once

#include "deck/front_end.hpp"

// ASTRA's row among the front ends; see FrontEnd.
namespace hornbeam::astra {

bool is_astra_deck(const std::string& start);

/// The generator's input alone becomes a deck that ends once its beam is there.
TranslatedDeck translate_deck(const std::filesystem::path& path, const std::vector<std::string>& overrides);

/// `name` is a key such as MaxB(1).
std::optional<double> variable_of_deck(const std::filesystem::path& path,
                                       const std::vector<std::string>& overrides, const std::string& name);

}  // namespace hornbeam::astra
