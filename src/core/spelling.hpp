#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "hornbeam/core/error.hpp"

namespace hornbeam {

/// The remedy for an unknown word: its nearest valid spelling, if one is near, and the valid words.
std::string suggest_spelling(std::string_view word, const std::vector<std::string_view>& valid);

/// Of a table whose rows have a `name` or a `key`, or of a map.
template <typename Table>
std::vector<std::string_view> names_in(const Table& table) {
  std::vector<std::string_view> names;
  names.reserve(std::size(table));
  for (const auto& row : table) {
    if constexpr (requires { row.name; }) {
      names.emplace_back(row.name);
    } else if constexpr (requires { row.key; }) {
      names.emplace_back(row.key);
    } else {
      names.emplace_back(row.first);
    }
  }
  return names;
}

/// The row of `table` that has the name `word`. Throws an InputError that blames `source`.
template <typename Table>
const auto& choose(const Table& table, std::string_view word, const std::string& source) {
  for (const auto& row : table) {
    if (row.name == word) {
      return row;
    }
  }
  throw InputError({source}, "'" + std::string(word) + "' is not known",
                   suggest_spelling(word, names_in(table)));
}

}  // namespace hornbeam
