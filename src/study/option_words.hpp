#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "core/expression.hpp"
#include "deck/overrides.hpp"

// The words with which a study names keys and their values. Faults throw InputError.
namespace hornbeam::study {

/// The key of KEY=TEXT goes into the origin. `forms` is the remedy for a word without one.
std::pair<ValueOrigin, std::string> split_word(const std::string& word, const char* option,
                                               const char* forms);

/// Splits outside brackets and quotes, so that a value may be a YAML list or map.
std::vector<std::string> split_values(std::string_view text, char separator);

/// So that 100 pC is 1e-10, and a third of the way from 1000 to 4000 is a whole number.
double without_rounding_noise(double number);

/// The dimension of those that have a unit. In 10:90deg the first end would be in radians, by an oversight.
std::optional<Dimension> common_unit(const std::vector<Quantity>& values, const ValueOrigin& origin);

template <typename Entries>
void refuse_repeated_key(const Entries& entries, const ValueOrigin& origin) {
  const auto name = variable_name(origin.key);
  for (const auto& entry : entries) {
    if (entry.key == origin.key || (!name.empty() && name == variable_name(entry.key))) {
      origin.fail("this key is given twice", "Give it once.");
    }
  }
}

/// A deck's complaint without the mention of --set, through which a study's values reach it.
std::string_view without_option(std::string_view message);

}  // namespace hornbeam::study
