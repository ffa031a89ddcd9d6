#include "deck/impact/impact_deck.hpp"

namespace hornbeam::impact {

bool is_impact_deck(const std::string& /*start*/) { return false; }

TranslatedDeck translate_deck(const std::filesystem::path& path,
                              const std::vector<std::string>& /*overrides*/) {
  throw InputError({path.string()}, "IMPACT-T's decks are not read", "");
}

std::optional<double> variable_of_deck(const std::filesystem::path& /*path*/,
                                       const std::vector<std::string>& /*overrides*/,
                                       const std::string& /*name*/) {
  return std::nullopt;
}

}  // namespace hornbeam::impact
