#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/expression.hpp"

// What a deck says under the keys of --set. `overrides` are the words of --set. Faults throw InputError.
namespace hornbeam::study {

/// Whether `key` names a variable of the deck's own language, such as GPT's.
bool is_variable_without_unit(const std::filesystem::path& deck, std::string_view key);
/// For such a variable whose values or errors have been given with a unit. Throws InputError if the language
/// has units of its own, since a value in SI would then be misread.
std::string unitless_notice(const std::filesystem::path& deck, std::string_view key, std::string_view what,
                            const Dimension& unit);

/// For each key, the value that --set could give it without changing the run: the deck's own, or else the
/// default. Nothing if there is neither, or no such key.
std::vector<std::optional<Quantity>> deck_values(const std::filesystem::path& deck,
                                                 const std::vector<std::string>& overrides,
                                                 const std::vector<std::string>& keys);

/// The words of --set that fix the phases and amplitudes which the deck leaves to the program.
std::vector<std::string> held_phasing(const std::filesystem::path& deck,
                                      const std::vector<std::string>& overrides);

/// The full names of the deck's elements.
std::vector<std::string> element_names(const std::filesystem::path& deck,
                                       const std::vector<std::string>& overrides);

}  // namespace hornbeam::study
