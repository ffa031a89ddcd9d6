#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace hornbeam {

/// The remedy for an unknown word: its nearest valid spelling, if one is near, and the valid words.
std::string suggest_spelling(std::string_view word, const std::vector<std::string_view>& valid);

}  // namespace hornbeam
