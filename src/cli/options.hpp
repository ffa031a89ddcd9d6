#pragma once

#include <fmt/core.h>

#include <optional>
#include <string>
#include <vector>

#include "core/spelling.hpp"
#include "hornbeam/beam/bunch.hpp"
#include "hornbeam/core/error.hpp"

// Checks on options that several commands share. They throw InputError.
namespace hornbeam::cli {

/// The entry of `choices` that has the name `word`.
template <typename Choices>
auto choose(const Choices& choices, const std::string& word, const std::string& option) {
  std::vector<std::string_view> names;
  for (const auto& choice : choices) {
    if (choice.name == word) {
      return choice;
    }
    names.emplace_back(choice.name);
  }
  throw InputError({option}, fmt::format("'{}' is not known", word), suggest_spelling(word, names));
}

std::optional<Species> chosen_species(const std::optional<std::string>& name);

/// Finds out before long work that its result could not be kept.
void check_output_file(const std::string& output, const std::string& input);

}  // namespace hornbeam::cli
