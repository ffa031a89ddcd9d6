#pragma once

#include "deck/front_end.hpp"

// IMPACT-T's row among the front ends; see FrontEnd.
namespace hornbeam::impact {

bool is_impact_deck(const std::string& start);

TranslatedDeck translate_deck(const std::filesystem::path& path, const std::vector<std::string>& overrides);

std::optional<double> variable_of_deck(const std::filesystem::path& path,
                                       const std::vector<std::string>& overrides, const std::string& name);

}  // namespace hornbeam::impact
