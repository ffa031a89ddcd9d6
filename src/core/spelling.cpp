#include "core/spelling.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <numeric>

namespace hornbeam {
namespace {

bool same_letter(char a, char b) {
  const auto lower = [](char c) { return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c; };  // in any locale
  return lower(a) == lower(b);
}

/// Insertions, deletions, substitutions and swaps of neighbours, whatever the letters' case.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), std::size_t{0});
  auto above = row;
  auto two_above = row;
  for (std::size_t i = 1; i <= a.size(); ++i) {
    two_above.swap(above);
    above.swap(row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      row[j] =
          std::min({above[j] + 1, row[j - 1] + 1, above[j - 1] + (same_letter(a[i - 1], b[j - 1]) ? 0 : 1)});
      if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) && same_letter(a[i - 2], b[j - 1])) {
        row[j] = std::min(row[j], two_above[j - 2] + 1);
      }
    }
  }
  return row.back();
}

}  // namespace

std::string suggest_spelling(std::string_view word, const std::vector<std::string_view>& valid) {
  constexpr std::size_t longest_word = 100;
  constexpr std::size_t most_listed = 30;
  if (valid.empty()) {
    return "There is nothing to choose from here.";
  }
  word = word.substr(0, longest_word);
  const auto distance = [&](std::string_view candidate) {
    const bool overlaps = std::min(word.size(), candidate.size()) >= 4 &&
                          (candidate.find(word) != std::string_view::npos || word.starts_with(candidate));
    return std::min(edit_distance(word, candidate.substr(0, longest_word)),
                    overlaps ? std::size_t{2} : longest_word);
  };
  const std::string_view nearest = *std::ranges::min_element(valid, {}, distance);
  const bool is_near = distance(nearest) <= std::max<std::size_t>(1, word.size() / 2);
  const auto listed = static_cast<std::ptrdiff_t>(std::min(valid.size(), most_listed));
  return fmt::format("{}Valid here: {}{}.", is_near ? fmt::format("Did you mean '{}'? ", nearest) : "",
                     fmt::join(valid.begin(), valid.begin() + listed, ", "),
                     valid.size() > most_listed ? " and more" : "");
}

}  // namespace hornbeam
